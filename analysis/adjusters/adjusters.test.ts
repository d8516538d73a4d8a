import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ZERO_SPAN_ID, ZERO_TRACE_ID } from '../../proto/ids';
import {
  durationUs,
  newEvent,
  newLink,
  newResource,
  type Span,
  SpanKind,
  startUs,
  type Value,
} from '../../proto/span';
import { WARNING_KEY } from '../../proto/warnings';
import { spanLists } from '../../test/support/arbitraries';
import { attributesOf, makeSpan, type SpanSketch } from '../../test/support/spans';
import { adjust } from './index';

const OFF = { maxClockSkewUs: 0 };
const ON = { maxClockSkewUs: 1_000_000 };
const traceId = 'a'.repeat(32);
const id = (number: number) => (number === 0 ? '' : number.toString(16).padStart(16, '0'));
const span = (name: string, own: number, parent: number, sketch: SpanSketch = {}) =>
  makeSpan({ traceId, name, spanId: id(own), parentSpanId: id(parent), startUs: 1000, ...sketch });
const host = (serviceName: string, tags: Record<string, Value>) => ({
  resource: { ...newResource(), serviceName, attributes: attributesOf(tags) },
});
const [CLIENT, SERVER] = [{ kind: SpanKind.client }, { kind: SpanKind.server }];
const warnings = ({ attributes }: Span) =>
  attributes.filter(({ key }) => key === WARNING_KEY).map(({ value }) => value);
const parents = (spans: Span[]) =>
  Object.fromEntries(
    spans.map((each) => [
      each.name,
      spans.find(({ spanId }) => spanId === each.parentSpanId)?.name,
    ]),
  );
const starts = (spans: Span[]) =>
  Object.fromEntries(spans.map((each) => [each.name, startUs(each)]));

describe('shared ids', () => {
  it('puts a server under its client, and the children under the server', () => {
    const spans = adjust(
      [
        span('query', 4, 2, { service: 'db' }),
        span('serve', 2, 1, { ...SERVER, service: 'api' }),
        span('call', 2, 1, CLIENT),
        span('root', 1, 0),
        span('dns', 5, 2),
        span('orphan', 6, 3),
      ],
      OFF,
    );
    expect(parents(spans)).toEqual({ call: 'root', serve: 'call', query: 'serve', dns: 'call' });
    expect(spans.find(({ name }) => name === 'serve')?.spanId).toBe(id(7));
    expect(spans.flatMap(warnings)).toEqual([]);
  });

  it('gives each child to the server in its own process that started last before it', () => {
    const on = (ip: string, at: number) => ({ ...host('api', { ip }), startUs: at });
    const spans = [
      span('call', 9, 0, CLIENT),
      span('a', 9, 0, { ...SERVER, ...on('a', 1010) }),
      span('b', 9, 0, { ...SERVER, ...on('b', 1020) }),
      span('a again', 9, 0, { ...SERVER, ...on('a', 1050) }),
      span('in a', 10, 9, on('a', 1030)),
      span('in b', 11, 9, on('b', 1070)),
      span('in a again', 12, 9, on('a', 1060)),
    ];
    expect(parents(adjust(spans, OFF))).toMatchObject({
      a: 'call',
      b: 'call',
      'in a': 'a',
      'in b': 'b',
      'in a again': 'a again',
    });
  });

  it('keeps the type of a reference that it moves', () => {
    const links = [{ ...newLink(), traceId, spanId: id(2) }];
    const [, server, later] = adjust(
      [span('call', 2, 0, CLIENT), span('serve', 2, 0, SERVER), span('later', 3, 2, { links })],
      OFF,
    );
    expect([later.parentSpanId, later.links[0].spanId]).toEqual([server.spanId, server.spanId]);
  });

  it('keeps other spans with one id as they are, and says so', () => {
    const spans = adjust([span('a', 1, 0), span('b', 1, 0)], OFF);
    expect(spans.map(({ spanId }) => spanId)).toEqual([id(1), id(1)]);
    expect(spans.flatMap(warnings)).toEqual(
      Array(2).fill('Another span in this trace has the same id.'),
    );
  });
});

describe('duplicates', () => {
  it('collapses copies whatever the order of their tags, with no warning', () => {
    const spans = adjust(
      [
        span('a', 1, 0, { tags: { x: 1n, y: Number.NaN } }),
        span('a', 1, 0, { tags: { y: Number.NaN, x: 1n } }),
      ],
      OFF,
    );
    expect(spans.map(warnings)).toEqual([[]]);
  });

  it('tells values apart by their type', () => {
    const values = [1n, 1, '1', '1n', Uint8Array.of(1), [1n], null, 'null', { entries: [] }, []];
    expect(
      adjust(
        values.map((x) => span('a', 1, 0, { tags: { x } })),
        OFF,
      ),
    ).toHaveLength(values.length);
  });
});

it('formats packed addresses, and leaves other numbers', () => {
  const tags = { ip: 2n ** 32n, 'peer.ipv4': -1062731775n, port: 80n };
  const [{ resource, attributes }] = adjust(
    [span('a', 1, 0, { ...host('s', { ip: 167772161 }), tags })],
    OFF,
  );
  expect(resource.attributes).toEqual(attributesOf({ ip: '10.0.0.1' }));
  expect(attributes).toEqual(attributesOf({ ...tags, 'peer.ipv4': '192.168.0.1' }));
});

it('drops references with an id of zero, and does not warn of a missing parent', () => {
  const good = { ...newLink(), traceId, spanId: id(7) };
  const links = [{ ...good, traceId: ZERO_TRACE_ID }, good, { ...good, spanId: ZERO_SPAN_ID }];
  const [linked, orphan] = adjust([span('a', 1, 0, { links }), span('b', 2, 99)], ON);
  expect(linked.links).toEqual([good]);
  expect([warnings(linked), warnings(orphan)]).toEqual([
    ['2 references with an id of zero were left out.'],
    [],
  ]);
});

it('orders spans by start with parents first, events by time and tags by key', () => {
  const events = [2n, 1n].map((timeNs) => ({
    ...newEvent(),
    timeNs,
    attributes: attributesOf({ b: 1, event: 2, a: 3 }),
  }));
  const spans = adjust(
    [
      span('late', 4, 0, { startUs: 1001 }),
      span('child', 1, 2),
      span('root', 2, 0, { events, tags: { z: 1, a: 2 } }),
    ],
    OFF,
  );
  expect(spans.map(({ name }) => name)).toEqual(['root', 'child', 'late']);
  expect(spans[0].attributes.map(({ key }) => key)).toEqual(['a', 'z']);
  expect(spans[0].events.map(({ timeNs }) => timeNs)).toEqual([1n, 2n]);
  expect(spans[0].events[0].attributes.map(({ key }) => key)).toEqual(['event', 'a', 'b']);
});

describe('clock skew', () => {
  const root = span('root', 1, 0, { ...host('web', { ip: 'a' }), startUs: 10_000 });
  const early = { ...host('api', { ip: 'b' }), startUs: 5000, durationUs: 400 };

  it('is neither corrected nor mentioned unless asked for', () => {
    const spans = adjust([root, span('child', 2, 1, early)], OFF);
    expect([starts(spans).child, spans.flatMap(warnings)]).toEqual([5000, []]);
  });

  it('centres a child, takes its events and its host’s spans along, and labels each', () => {
    const events = [{ ...newEvent(), timeNs: 5_100_000n }];
    const spans = adjust(
      [
        root,
        span('child', 2, 1, { ...early, events }),
        span('later', 3, 2, { ...early, startUs: 9000 }),
      ],
      ON,
    );
    expect(starts(spans)).toEqual({ root: 10_000, child: 10_300, later: 14_300 });
    expect([durationUs(spans[1]), spans[1].events[0].timeNs]).toEqual([400, 10_400_000n]);
    const label = "Clock skew: the span's times were moved 5.3 ms later.";
    expect(spans.map(warnings)).toEqual([[], [label], [label]]);
  });

  it.each<[string, SpanSketch, number]>([
    ['one that fits', { startUs: 10_001 }, 10_001],
    ['one that is late', { startUs: 20_000 }, 10_300],
    ['a longer one that starts first', { durationUs: 3000 }, 10_000],
    ['a longer one that starts later', { startUs: 10_500, durationUs: 3000 }, 10_500],
    ['one on the same host', host('api', { ip: 'a' }), 5000],
    ['one of the same service with no host', host('web', {}), 5000],
    ['one of another service with no host', host('api', {}), 10_300],
    ['a consumer', { kind: SpanKind.consumer, startUs: 20_000 }, 20_000],
    [
      'one that follows from its parent',
      { links: [{ ...newLink(), traceId, spanId: id(1) }], startUs: 20_000 },
      20_000,
    ],
  ])('places %s', (_, sketch, expected) => {
    expect(starts(adjust([root, span('child', 2, 1, { ...early, ...sketch })], ON)).child).toBe(
      expected,
    );
  });

  it('reports a shift that is past the limit, and does not make it', () => {
    const [child] = adjust([root, span('child', 2, 1, early)], { maxClockSkewUs: 5299 });
    expect([startUs(child), warnings(child)]).toEqual([
      5000,
      [expect.stringContaining('not moved 5.3 ms later')],
    ]);
  });
});

describe('any trace', () => {
  const marks = fc.constantFrom(
    {},
    { 'zipkin.shared': true },
    { 'zipkin.absent': 'timestamp' },
    { 'zipkin.absent': 'name,timestamp,duration' },
  );
  const tangles = fc
    .tuple(spanLists, fc.array(fc.tuple(fc.nat(2), fc.nat(3), marks), { minLength: 8 }))
    .map(([spans, picks]) =>
      spans.map((each, at) => ({
        ...each,
        traceId,
        spanId: id(picks[at][0] + 1),
        parentSpanId: id(picks[at][1]),
        endTimeNs: each.startTimeNs + (each.endTimeNs % 1000n),
        attributes: [...each.attributes, ...attributesOf(picks[at][2] as Record<string, Value>)],
      })),
    );

  it('comes out in order, the same when sent twice, and leaves its input alone', () => {
    fc.assert(
      fc.property(tangles, fc.constantFrom(OFF, { maxClockSkewUs: 2 ** 53 }), (spans, settings) => {
        const before = structuredClone(spans);
        const adjusted = adjust(spans, settings);
        expect(spans).toEqual(before);
        expect(adjusted.length).toBeGreaterThan(0);
        expect(adjusted.map(startUs)).toEqual(adjusted.map(startUs).sort((a, b) => a - b));
        expect(adjusted.every((each) => each.endTimeNs >= each.startTimeNs)).toBe(true);
        expect(adjust([...spans, ...before], settings)).toEqual(adjusted);
      }),
    );
  });

  const COUNT = 100_000;
  const untimed = { 'zipkin.absent': 'timestamp,duration' };
  // Quadratic work on any of these would take hours, not the test's few seconds.
  it.each<[string, (at: number) => Span, number]>([
    [
      'a skewed chain',
      (at) => span('a', at + 1, at, { service: `s${at % 2}`, startUs: 1e6 - at }),
      COUNT,
    ],
    [
      'one untimed cycle',
      (at) => span('a', at + 1, ((at + 1) % COUNT) + 1, { tags: untimed }),
      COUNT,
    ],
    [
      'servers of one client',
      (at) => span('a', 1, 1, { ...(at ? SERVER : CLIENT), startUs: at }),
      COUNT,
    ],
    ['parts of one span', (at) => span('a', 1, 0, { tags: { ...untimed, at } }), 1],
    [
      'parts that fit no other',
      (at) => span('a', 1, 0, { service: `s${at}`, tags: untimed }),
      COUNT,
    ],
  ])('gets through 100,000 spans: %s', { tags: ['slow'] }, (_, make, expected) => {
    expect(
      adjust(
        Array.from({ length: COUNT }, (_, at) => make(at)),
        ON,
      ).length,
    ).toBe(expected);
  });

  it('may be empty', () => {
    expect(adjust([], ON)).toEqual([]);
  });
});
