import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatDuration } from '../../../../analysis/format';
import { EVENT_FIELD } from '../../../../proto/jaeger/conventions';
import { logFields } from '../../../../proto/jaeger/from-model';
import { type Attribute, eventTimeUs, type SpanEvent, type Value } from '../../../../proto/span';
import { displayText } from '../../../../proto/value-text';
import { linkTo } from '../../navigation/link';
import { useCopy } from '../actions/copy';
import { Icon } from '../actions/icon';
import { FoldedList, FoldedText } from './folded';
import { readable, SHORT_VALUE } from './readable/readable';
import { searchReaching, termFor } from './search-for';

interface Props {
  tags: readonly Attribute[];
  /** Of the span that has them. */
  startUs: number;
}

export function Attributes({ tags, startUs }: Props): JSX.Element {
  return (
    <FoldedList items={tags}>{(tag) => <AttributeRow tag={tag} startUs={startUs} />}</FoldedList>
  );
}

interface AttributeProps {
  tag: Attribute;
  startUs: number;
  /** In place of the key. */
  label?: string;
}

/** What is copied or searched for is the value as it came, however it is laid out. */
export function AttributeRow({ tag, startUs, label = tag.key }: AttributeProps): JSX.Element {
  const value = displayText(tag.value);
  const { text, syntax } = useMemo(() => readable(tag.key, value), [tag]);
  const [copied, copy] = useCopy();
  const search = searchReaching(startUs, termFor(tag));
  const name = clipped(tag.key, 80);
  return (
    <dl class={value.length > SHORT_VALUE ? 'tag long' : 'tag'}>
      <dt>
        <FoldedText text={label} />
      </dt>
      <dd data-type={typeOf(tag.value)}>
        <FoldedText text={text} syntax={syntax} />
        {value === '' && <span class="quiet">(empty)</span>}
        {tag.value instanceof Uint8Array && <span class="quiet">(binary, in base64)</span>}
        <span class="tag-tools">
          <span aria-live="polite">{copied}</span>
          <button
            type="button"
            title="Copy"
            aria-label={`Copy ${name}`}
            onClick={() => copy(value)}
          >
            <Icon name={copied === 'Copied' ? 'done' : 'copy'} />
          </button>
          {search && (
            <a {...linkTo(search)} title="Search for this">
              <Icon name="search" />
              <span class="unseen">Search for this {name}</span>
            </a>
          )}
        </span>
      </dd>
    </dl>
  );
}

function typeOf(value: Value): string {
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int64';
  if (typeof value === 'number') return 'float64';
  return value instanceof Uint8Array ? 'binary' : 'string';
}

interface EventProps {
  event: SpanEvent;
  /** The trace's start, from which the timeline counts too. */
  startUs: number;
}

export function EventDetails({ event, startUs }: EventProps): JSX.Element {
  const fields = logFields(event);
  const name = fields.find(({ key }) => key === EVENT_FIELD);
  const when = `At ${formatDuration(eventTimeUs(event) - startUs)}`;
  return (
    <div class="span-event">
      {name ? (
        <AttributeRow tag={name} label={when} startUs={startUs} />
      ) : (
        <p class="tag">{when}</p>
      )}
      <Attributes tags={fields.filter((field) => field !== name)} startUs={startUs} />
    </div>
  );
}
