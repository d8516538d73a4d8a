import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatDuration } from '../../../../analysis/format';
import { EVENT_FIELD } from '../../../../proto/jaeger/conventions';
import { logFields } from '../../../../proto/jaeger/from-model';
import { type Attribute, eventTimeUs, type SpanEvent, type Value } from '../../../../proto/span';
import { displayText, valueText } from '../../../../proto/value-text';
import { termOf } from '../../../../query-language/print';
import { linkTo } from '../../navigation/link';
import { searchPath } from '../../navigation/routes';
import { ANY_TIME, LOOKBACKS, parseLookback } from '../../time/time-range';
import { useCopy } from '../actions/copy';
import { Icon } from '../actions/icon';
import { FoldedList, FoldedText } from './folded';
import { readable, SHORT_VALUE } from './readable';

interface AttributeProps {
  tag: Attribute;
  /** Of the span that has it. */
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
      <FoldedList items={fields.filter((field) => field !== name)}>
        {(tag) => <AttributeRow tag={tag} startUs={startUs} />}
      </FoldedList>
    </div>
  );
}

/** Percent-encoded, a query of this length still fits the request line that servers take. */
const MAX_QUERY_LENGTH = 1000;
const MIN_LOOKBACK_US = 3600e6;

/** Nothing for a value that is too long to ask for. */
function termFor({ key, value }: Attribute): string | undefined {
  const text = valueText(value);
  return key.length + text.length > MAX_QUERY_LENGTH ? undefined : termOf(key, text);
}

/** A search that goes back far enough to find a span that started at this time. */
export function searchReaching(startUs: number, query: string | undefined): string | undefined {
  if (!query || query.length > MAX_QUERY_LENGTH) return undefined;
  // With a margin, for the time until the click and for this computer's clock.
  const neededUs = Math.max(MIN_LOOKBACK_US, (Date.now() * 1000 - startUs) * 1.5);
  const lookback = LOOKBACKS.find((each) => (parseLookback(each)?.us ?? 0) >= neededUs);
  return searchPath({ q: query, lookback: lookback ?? ANY_TIME });
}
