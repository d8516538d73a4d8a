import type { JSX } from 'preact';
import { formatDuration } from '../../../../analysis/format';
import { EVENT_FIELD } from '../../../../proto/jaeger/conventions';
import type { JsonLog } from '../../../../proto/jaeger/json-types';
import { Attribute, Attributes } from './attributes';

interface Props {
  log: JsonLog;
  /** The trace's start, from which the timeline counts too. */
  startUs: number;
}

export function SpanEvent({ log: { timestamp, fields }, startUs }: Props): JSX.Element {
  const name = fields.find(({ key }) => key === EVENT_FIELD);
  const when = `At ${formatDuration(timestamp - startUs)}`;
  return (
    <div class="span-event">
      {name ? <Attribute tag={name} label={when} startUs={startUs} /> : <p class="tag">{when}</p>}
      <Attributes tags={fields.filter((field) => field !== name)} startUs={startUs} />
    </div>
  );
}
