import fc from 'fast-check';
import { memoize } from '../../analysis/aggregate';
import {
  durationUs,
  newEvent,
  newLink,
  newResource,
  newScope,
  type Span,
  SpanKind,
  startUs,
} from '../../proto/span';
import { valueText } from '../../proto/value-text';
import type { Condition } from '../../query-language/condition';
import {
  meets,
  passes,
  type SpanFilter,
  type TraceSearch,
  traceFactsOf,
} from '../../query-language/evaluate';
import { copyKey, hasFailed } from '../../query-language/trace-facts';
import type { TraceSort, TraceSummary } from '../../query-language/trace-summary';
import { attributesOf, makeSpan, type SpanSketch } from './spans';

/** All pages of a search, by brute force. */
export function summariesOf(spans: Span[], filter: SpanFilter, sort: TraceSort): TraceSummary[] {
  const traces = new Map<string, Span[]>();
  for (const span of spans) traces.set(span.traceId, [...(traces.get(span.traceId) ?? []), span]);
  const rank = ({ match }: TraceSummary) => (sort === 'newest' ? match.startUs : match.durationUs);
  return [...traces.values()]
    .flatMap((trace) => summaryOf(trace, filter, sort) ?? [])
    .sort((a, b) => rank(b) - rank(a) || (a.traceId < b.traceId ? -1 : 1));
}

/** What `search` gives for a condition on single spans, by brute force. */
export function newestTraceIds(spans: Span[], search: TraceSearch): string[] {
  const ranked = spans
    .filter((span) => passes(span, search))
    .sort((a, b) => startUs(b) - startUs(a) || a.traceId.localeCompare(b.traceId));
  return [...new Set(ranked.map(({ traceId }) => traceId))].slice(0, search.limit);
}

function summaryOf(trace: Span[], filter: SpanFilter, sort: TraceSort): TraceSummary | undefined {
  const facts = traceFactsOf(trace);
  const isInRange = (span: Span) => passes(span, { ...filter, where: { type: 'all', of: [] } });
  const matches = inOrder(
    trace.filter((span) => isInRange(span) && holds(span, filter.where, trace)),
  );
  if (matches.length === 0) return undefined;
  const spans = inOrder(trace);
  const rank = sort === 'newest' ? startUs : durationUs;
  const [best] = matches.toSorted((a, b) => rank(b) - rank(a));
  const root =
    spans.find((span) => span.parentSpanId === '') ??
    spans.find((span) => !spans.some(({ spanId }) => spanId === span.parentSpanId)) ??
    spans[0];
  const services = facts.services.toSorted().map((name) => {
    const own = spans.filter((span) => span.resource.serviceName === name);
    return { name, spanCount: own.length, errorCount: own.filter(hasFailed).length };
  });
  return {
    traceId: root.traceId,
    rootService: root.resource.serviceName,
    rootOperation: root.name,
    startUs: startUs(spans[0]),
    durationUs: facts.durationUs,
    spanCount: facts.spanCount,
    errorCount: spans.filter(hasFailed).length,
    services: services.sort((a, b) => b.spanCount - a.spanCount).slice(0, 50),
    matchedSpanIds: [...new Set(matches.slice(0, 100).map(({ spanId }) => spanId))],
    matchCount: matches.length,
    match: {
      spanId: best.spanId,
      service: best.resource.serviceName,
      operation: best.name,
      startUs: startUs(best),
      durationUs: durationUs(best),
    },
  };
}

function holds(span: Span, where: Condition, trace: Span[]): boolean {
  if (where.type === 'all') return where.of.every((part) => holds(span, part, trace));
  if (where.type === 'any') return where.of.some((part) => holds(span, part, trace));
  if (where.type === 'not') return !holds(span, where.of, trace);
  if (where.type !== 'in-trace') return meets(span, where, factsOnce(trace)) === true;
  const above = (own: Span) => ancestorsOf(placeOf(own, trace), trace);
  const isRelative = {
    parent: (other: Span) => above(span)[0] === placeOf(other, trace),
    ancestor: (other: Span) => above(span).includes(placeOf(other, trace)),
    child: (other: Span) => above(other)[0] === placeOf(span, trace),
    descendant: (other: Span) => above(other).includes(placeOf(span, trace)),
    'any-span': () => true,
  }[where.asks];
  return trace.some((other) => isRelative(other) && holds(other, where.where, trace));
}

const [orderedOnce, factsOnce] = [memoize(inOrder), memoize(traceFactsOf)];
const sameProcess = (a: Span, b: Span) => {
  const tags = ({ resource }: Span) =>
    resource.attributes.map(({ key, value }) => `${key}=${valueText(value)}`).sort();
  return a.resource.serviceName === b.resource.serviceName && `${tags(a)}` === `${tags(b)}`;
};
const withId = (id: string, trace: Span[]) =>
  orderedOnce(trace).filter(({ spanId }) => spanId === id);
const isCallee = (span: Span, trace: Span[]) =>
  span.kind === SpanKind.server &&
  withId(span.spanId, trace).some(({ kind }) => kind === SpanKind.client);

/** The first of the spans that stand in one place of the tree. */
function placeOf(span: Span, trace: Span[]): Span {
  return withId(span.spanId, trace).find((other) =>
    isCallee(span, trace)
      ? isCallee(other, trace) && sameProcess(span, other)
      : !isCallee(other, trace),
  ) as Span;
}

function namedParentOf(place: Span, trace: Span[]): Span | undefined {
  const ends = (id: string, callees: boolean) =>
    withId(id, trace).filter((span) => isCallee(span, trace) === callees);
  if (isCallee(place, trace)) return ends(place.spanId, false)[0];
  const [parentId = ''] = [...ends(place.spanId, false), ...ends(place.spanId, true)]
    .map(({ parentSpanId }) => parentSpanId)
    .filter((id) => id !== '' && id !== place.spanId);
  const candidates = [...ends(parentId, true), ...ends(parentId, false).slice(0, 1)];
  return (
    candidates.find((span) => sameProcess(span, place)) ??
    candidates.find((span) => span.resource.serviceName === place.resource.serviceName) ??
    candidates[0]
  );
}

/** The parent first. The earliest span of a cycle has none. */
function ancestorsOf(place: Span, trace: Span[]): Span[] {
  const walk = [place];
  let next = namedParentOf(place, trace);
  for (; next && !walk.includes(next); next = namedParentOf(next, trace)) walk.push(next);
  if (!next) return walk.slice(1);
  const [earliest] = inOrder(walk.slice(walk.indexOf(next)));
  return walk.slice(1, walk.indexOf(earliest) + 1);
}

/** Without copies. */
function inOrder(spans: Span[]): Span[] {
  const keyOf = (span: Span) => copyKey(span.spanId, span.kind, startUs(span), durationUs(span));
  return [...new Map(spans.map((span) => [keyOf(span), span])).values()].sort(
    (a, b) =>
      startUs(a) - startUs(b) ||
      durationUs(b) - durationUs(a) ||
      (a.spanId === b.spanId ? a.kind - b.kind : a.spanId < b.spanId ? -1 : 1),
  );
}

const words = fc.constantFrom('ab', 'Abc', 'b', 'é c', '\u212a');
const keys = fc.constantFrom('m', 'n', 'error', 'event');
const values = fc.oneof(
  words,
  fc.constantFrom(1n, 2.5, 7, '3', true, 'true', false, ['b', 4n], Uint8Array.of(0xab), null),
);
const attributes = fc.array(fc.record({ key: keys, value: values }), { maxLength: 2 });
const rarely = <Item>(item: fc.Arbitrary<Item>, usual: Item) =>
  fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, item);
const traceIdOf = (number: number) =>
  (number + 1).toString(16).padStart(32, number % 2 ? '0' : 'f');
const spanIds = fc.integer({ min: 1, max: 6 }).map((id) => `${id}`.repeat(16));

/**
 * Spans that come roughly in order of time, with many ties. Some traces have a straggler far from the
 * rest, ids repeat within a trace, and some spans come twice.
 */
export function randomSpans(count: number, seed: number): Span[] {
  const sketches = fc.record({
    late: rarely(fc.nat(count), 0),
    trace: fc.nat(8),
    start: fc.nat(3),
    durationUs: fc.nat(40),
    spanId: spanIds,
    parentSpanId: fc.oneof(fc.constant(''), spanIds, spanIds, spanIds),
    name: words,
    kind: fc.nat(3),
    statusCode: rarely(fc.constantFrom(1, 2), 0),
    statusMessage: rarely(words, ''),
    attributes,
    resource: fc.record({ serviceName: words, attributes: rarely(attributes, []) }),
    scope: fc.record({ name: rarely(words, ''), attributes: rarely(attributes, []) }),
    events: rarely(fc.array(fc.record({ name: fc.constantFrom('', 'b'), attributes })), []),
    links: rarely(fc.array(attributes, { maxLength: 1 }), []),
  });
  const seen = new Map<string, Span>();
  const samples = fc.sample(sketches, { numRuns: count, unbiased: true, seed });
  return samples.map(({ late, trace, start, ...sketch }, order) => {
    const span = makeSpan({
      ...sketch,
      traceId: traceIdOf((Math.floor((order + late) / 5) + trace) % Math.floor(count / 5)),
      startUs: Math.floor(order / 10) + start,
      resource: { ...newResource(), ...sketch.resource },
      scope: { ...newScope(), ...sketch.scope },
      events: sketch.events.slice(0, 2).map((event) => ({ ...newEvent(), ...event })),
      links: sketch.links.map((attributes) => ({ ...LINK, attributes })),
      attributes: [...sketch.attributes, ...attributesOf({ rare: BigInt(order % 701) })],
    } as SpanSketch);
    const copy = order % 50 === 49 ? [...seen.values()][order % seen.size] : span;
    const key = copy.traceId + copyKey(copy.spanId, copy.kind, startUs(copy), durationUs(copy));
    if (!seen.has(key)) seen.set(key, copy);
    return seen.get(key) as Span;
  });
}

const LINK = { ...newLink(), traceId: 'c'.repeat(32), spanId: 'd'.repeat(16) };
const patterns = fc.constantFrom(
  ['', ''],
  ['a', ''],
  ['', 'c'],
  ['', 'b', ''],
  ['b'],
  ['', 'r', ''],
  ['', 'k', ''],
  ['é ', ''],
  ['', '.5'],
);
const regexes = fc.constantFrom(
  '.*',
  'a|b',
  '(?i)ab.?',
  '. c',
  '(?i)k',
  '\\d(\\.5)?',
  '',
  's.*|true',
);
const anyKey = fc.oneof(keys, fc.constantFrom('span.kind', 'otel.scope.name', 'absent'));
const texts = fc.oneof(words, fc.constantFrom('1', '2.50', '4', 'true', 'false', 'server', ''));
const range = (most: number) => fc.tuple(fc.nat(most), fc.nat(most));
const type = <Type extends string>(...types: Type[]) => fc.constantFrom(...types);

const spanLeaves = fc.oneof(
  fc.record({ type: type('service', 'operation'), name: words }),
  fc.record({
    type: type('service-like', 'operation-like', 'text'),
    pattern: patterns,
  }),
  fc.record({ type: type('service-regex', 'operation-regex'), regex: regexes }),
  fc.record({ type: type('tag-regex'), key: anyKey, regex: regexes }),
  fc.record({ type: type('kind'), kind: fc.nat(4) }),
  fc.record({ type: type('error') }),
  range(40).map(([minUs, more]) => ({ type: 'duration', minUs, maxUs: minUs + more })),
  fc.record({ type: type('tag'), key: anyKey, text: texts }),
  fc.nat(700).map((number) => ({ type: 'tag', key: 'rare', text: `${number}` })),
  fc.record({ type: type('tag-like'), key: anyKey, pattern: patterns }),
  fc.record({
    type: type('tag-compare'),
    key: keys,
    operator: type('<', '<=', '>', '>='),
    number: fc.constantFrom(2.5, 3, 4n),
  }),
  fc.nat(200).map((number) => ({ type: 'trace-id', traceId: traceIdOf(number) })),
) as fc.Arbitrary<Condition>;

function nested(leaves: fc.Arbitrary<Condition>, inner = leaves): fc.Arbitrary<Condition> {
  const groups = fc.record({ type: type('all', 'any'), of: fc.array(inner, { maxLength: 3 }) });
  return fc.oneof(leaves, groups, groups, fc.record({ type: type('not'), of: inner }));
}

const traceLeaves = fc.oneof(
  fc.record({ type: type('trace-service'), pattern: patterns }),
  fc.record({ type: type('trace-error') }),
  range(90).map(([minUs, more]) => ({ type: 'trace-duration', minUs, maxUs: minUs + more })),
  range(6).map(([min, more]) => ({ type: 'trace-spans', min, max: min + more })),
  fc.record({ type: type('trace-has'), where: nested(spanLeaves) }),
) as fc.Arbitrary<Condition>;
const leaves = fc.oneof({ weight: 3, arbitrary: spanLeaves }, traceLeaves);

const relativeOf = (where: fc.Arbitrary<Condition>) =>
  fc.record({
    type: type('in-trace'),
    asks: type('parent', 'ancestor', 'child', 'descendant', 'any-span'),
    where,
  }) as fc.Arbitrary<Condition>;
const common = fc.oneof(
  fc.record({ type: type('service', 'operation'), name: words }),
  nested(leaves),
) as fc.Arbitrary<Condition>;
const both = (...parts: fc.Arbitrary<Condition>[]) =>
  fc.record({ type: type('all'), of: fc.tuple(...parts) }) as fc.Arbitrary<Condition>;
const pair = both(common, relativeOf(common));

/** Like `{A} > {B}`, with chains, negations and alternatives of those. */
export const structures = fc.oneof(
  pair,
  both(common, relativeOf(pair)),
  nested(pair, relativeOf(common)),
);

export const conditions = fc.oneof(
  { weight: 5, arbitrary: nested(leaves, nested(leaves)) },
  structures,
);
