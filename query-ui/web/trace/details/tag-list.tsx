import type { JSX } from 'preact';
import type { JsonTag } from '../../../../proto/jaeger/json-types';
import { FoldedList, FoldedText } from './folded';

/** Past this many characters, as in SQL or a stack trace, a value gets the full width. */
const LONG_VALUE = 60;

/** Values are shown as they came. Parsing "567036784275220050" would change its last digits. */
export function TagList({ tags }: { tags: readonly JsonTag[] }): JSX.Element {
  return (
    <FoldedList items={tags}>
      {({ key, type, value }) => (
        <dl class={String(value).length > LONG_VALUE ? 'tag long' : 'tag'}>
          <dt>
            <FoldedText text={key} />
          </dt>
          <dd data-type={type}>
            <FoldedText text={String(value)} />
            {value === '' && <span class="quiet">(empty)</span>}
            {type === 'binary' && <span class="quiet">(binary, in base64)</span>}
          </dd>
        </dl>
      )}
    </FoldedList>
  );
}
