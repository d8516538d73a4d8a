import { asText } from './as-text';
import type { Dice } from './dice';
import type { SentSpan } from './workload';

export interface Search {
  service: string;
  operation?: string;
  fromMicros: number;
  toMicros: number;
  minDuration?: string;
  maxDuration?: string;
  tags: Record<string, string>;
}

/**
 * A search around one span, with bounds on its very edges or one microsecond off. Some take a tag
 * from another span, and so match only if a single span has it all.
 */
export function makeSearch(dice: Dice, spans: SentSpan[]): Search {
  const span = dice.pick(spans);
  const slack = () => dice.pick([0, 0, -1, 60e6, 3600e6, 3600e6]);
  const fromMicros = span.startMicros - slack();
  const search: Search = {
    service: span.service,
    fromMicros,
    toMicros: Math.max(fromMicros + 1, span.startMicros + slack()),
    tags: {},
  };
  // See "Search precision" in docs/reference/protocols.md: these spans start 7 ns into their microsecond.
  const cutsThrough = ({ format, startMicros }: SentSpan) =>
    format === 'otlp-json' && startMicros === search.toMicros;
  while (spans.some(cutsThrough)) search.toMicros++;

  if (dice.oneIn(2)) search.operation = span.name;
  if (dice.oneIn(4)) search.minDuration = `${span.durationMicros + dice.pick([0, 1])}us`;
  if (dice.oneIn(4))
    search.maxDuration = `${(span.durationMicros + dice.pick([1, 5000])) / 1000}ms`;

  for (let left = dice.pick([0, 1, 1, 2]); left > 0; left--) {
    const { processTags, tags, logs } = dice.oneIn(4) ? dice.pick(spans) : span;
    const [key, value] = dice.pick(Object.entries({ ...processTags, ...tags, ...logs[0]?.fields }));
    // See "What a tag search finds": Jaeger wants bytes in base64.
    if (!Buffer.isBuffer(value)) search.tags[key] = asText(value);
  }
  return search;
}
