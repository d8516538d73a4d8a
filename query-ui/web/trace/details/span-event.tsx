import type { JSX } from 'preact';
import { formatDuration } from '../../../../analysis/format';
import { EVENT_FIELD } from '../../../../proto/jaeger/conventions';
import { logFields } from '../../../../proto/jaeger/from-model';
import { eventTimeUs, type SpanEvent } from '../../../../proto/span';
import { AttributeRow, Attributes } from './attributes';

interface Props {
  event: SpanEvent;
  /** The trace's start, from which the timeline counts too. */
  startUs: number;
}

export function EventDetails({ event, startUs }: Props): JSX.Element {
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
