import type { JSX } from 'preact';
import type { JsonTag } from '../../../../proto/jaeger/json-types';
import { FoldedList, FoldedText } from './folded';

/** Values are shown as they came. Parsing "567036784275220050" would change its last digits. */
export function TagList({ tags }: { tags: readonly JsonTag[] }): JSX.Element {
  return (
    <FoldedList items={tags}>
      {({ key, type, value }) => (
        <dl class="tag">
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
