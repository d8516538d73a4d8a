import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SpanKind } from '../../proto/span';
import { Role, rolesOf } from '../../query-language/groups/roles';
import { COUNTERS } from './cells';
import { type CountedOutline, GroupCounter } from './group-counter';

const { client, server, producer, consumer, internal } = SpanKind;

function outline(
  id: number,
  parentId: number | undefined,
  rest: Partial<CountedOutline> = {},
): CountedOutline {
  return {
    ...{
      id,
      parentId,
      service: 'a',
      operation: `op ${id}`,
      kind: internal,
      startUs: 0,
      durationUs: 100,
    },
    ...{ failed: false, hasFailureStatus: false, statement: '', system: '', traceId: '' },
    ...{ environment: '', version: '', signature: rest.failed ? 'E\n' : '', ...rest },
  };
}

const having = (role: Role, spans: CountedOutline[]) =>
  rolesOf(spans).roles.flatMap((roles, at) => (roles & role ? [at] : []));

const failed = true;
it.each<[string, CountedOutline[], number[]]>([
  [
    'passes middleware that is not marked',
    [outline(1, undefined, { failed }), outline(2, 1), outline(3, 2, { failed })],
    [2],
  ],
  [
    'ends at a call that went well',
    [outline(1, undefined, { failed }), outline(2, 1, { kind: client }), outline(3, 2, { failed })],
    [0, 2],
  ],
  [
    'does not pass from a consumer to its producer',
    [outline(1, undefined, { failed, kind: producer }), outline(2, 1, { failed, kind: consumer })],
    [0, 1],
  ],
  [
    "passes between the two ends of a call that share an id, as Zipkin's do",
    [
      outline(1, undefined, { failed, kind: client }),
      outline(1, undefined, { failed, kind: server, service: 'b' }),
    ],
    [1],
  ],
])('a failure %s', (_, spans, origins) => {
  expect(having(Role.Origin, spans)).toEqual(origins);
});

it.each<[string, (at: number) => Partial<CountedOutline>, number]>([
  ['one after another', () => ({}), 6],
  ['at once', (at) => ({ startUs: at }), 0],
  ['that are retries', (at) => ({ failed: at < 5, signature: 'E\n' }), 0],
  ['of two statements in turn', (at) => ({ statement: `SELECT ${at % 2 ? 'a' : 'b'}` }), 0],
  ['from two requests', (at) => ({ parentId: 100 + (at % 2) }), 0],
])('six calls %s have this many in an N+1', (_, changesOf, count) => {
  const calls = Array.from({ length: 6 }, (_, at) =>
    outline(at, 100, { statement: 'SELECT ?', startUs: 100 * at, ...changesOf(at) }),
  );
  const requests = [100, 101].map((id) => outline(id, undefined, { kind: server }));
  expect(having(Role.Repeated, [...calls, ...requests])).toHaveLength(count);
});

function countsOf(counter: GroupCounter): string[] {
  return [...counter.lists()]
    .flatMap(({ part, cells }) =>
      cells
        .map(({ subject, caller, tally }) => ({
          part,
          subject,
          caller,
          counts: COUNTERS.map((name) => tally[name] + 0),
        }))
        .filter(({ counts }) => counts.some(Boolean)),
    )
    .map((cell) => JSON.stringify(cell))
    .sort();
}

it('counts the same in any order and any parts, also with missing parents, cycles and copies', () => {
  const sketch = fc.record({
    parentId: fc.option(fc.nat(6), { nil: undefined }),
    service: fc.constantFrom('a', 'a', 'a', 'b'),
    kind: fc.constantFrom(client, client, server, producer, consumer, internal),
    failed: fc.constantFrom(false, false, true),
    statement: fc.constantFrom('', 'SELECT ?', 'SELECT ?'),
  });
  const traces = fc
    .array(sketch, { minLength: 1, maxLength: 40, size: 'max' })
    .map((all) =>
      all.map(({ parentId, ...rest }, id) => outline(id, parentId, { ...rest, startUs: 100 * id })),
    )
    .chain((spans) =>
      fc.tuple(
        fc.constant(spans),
        fc.shuffledSubarray([...spans, spans[0]], { minLength: spans.length + 1 }),
      ),
    );
  fc.assert(
    fc.property(traces, fc.integer({ min: 1, max: 9 }), ([spans, arriving], partSize) => {
      const [whole, inParts] = [new GroupCounter(), new GroupCounter()];
      whole.addTrace(spans);
      for (let counted = 0; counted < arriving.length; counted += partSize) {
        inParts.addTrace(arriving.slice(0, counted + partSize), counted);
      }
      expect(countsOf(inParts)).toEqual(countsOf(whole));
    }),
  );
});
