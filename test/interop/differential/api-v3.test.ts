import { beforeAll, describe, expect, it } from 'vitest';
import { expectSameSpans } from './compare';
import { Dice } from './dice';
import { FROM_MICROS, Pair, SEED } from './pair';
import { makeSearch } from './searches';
import { otlpSpans, sorted } from './sorted';
import { FORMATS, SERVICES } from './workload';

let pair: Pair;
// On this route Jaeger adjusts the very spans that it holds in memory, so raw ones need their own.
let rawPair: Pair;
beforeAll(async () => {
  [pair, rawPair] = await Promise.all([Pair.start(), Pair.start()]);
});

function rfc3339(micros: number): string {
  const fraction = String(micros % 1e6).padStart(6, '0');
  return new Date(micros / 1000).toISOString().replace(/\d+Z$/, `${fraction}Z`);
}

/** In snake case, the only spelling that this version of Jaeger reads. */
function searchPath(parameters: Record<string, string | undefined>): string {
  const all = {
    start_time_min: rfc3339(FROM_MICROS - 60e6),
    start_time_max: new Date().toISOString(),
    num_traces: '1000',
    ...parameters,
  };
  const given = Object.entries(all).filter(([, value]) => value !== undefined);
  return `/api/v3/traces?${new URLSearchParams(given.map(([name, value]) => [`query.${name}`, value]))}`;
}

describe.for([...FORMATS, 'mixed'])('a trace sent as %s', (format) => {
  it.for([
    ['adjusted', () => pair, ''],
    ['raw', () => rawPair, '?raw_traces=true'],
  ] as const)('reads the same, %s', async ([, servers, parameters]) => {
    for (const { traceId, spans } of pair.traces.filter((trace) => trace.format === format)) {
      expectSameSpans('v3', await servers().ask(`/api/v3/traces/${traceId}${parameters}`), spans);
    }
  });
});

it('lists the same services', async () => {
  const [ours, theirs] = await pair.ask('/api/v3/services');
  expect(sorted(ours.body.services)).toEqual(sorted(theirs.body.services));
});

it.for([...SERVICES, 'nobody'])('lists the same operations of %s', async (service) => {
  for (const kind of ['', '&span_kind=client']) {
    const path = `/api/v3/operations?service=${encodeURIComponent(service)}${kind}`;
    const [ours, theirs] = (await pair.ask(path)).map(({ body }) => body.operations);
    // See "Operations with no kind" in docs/reference/protocols.md.
    const distinct = new Map<string, object>();
    for (const { name, spanKind = 'internal' } of theirs)
      distinct.set(spanKind + name, { name, spanKind });
    expect(sorted(ours)).toEqual(sorted([...distinct.values()]));
  }
});

describe('a search', () => {
  const idsOf = ({ status, body }: any) => ({
    status,
    ids: [
      ...new Set(otlpSpans(body.result?.resourceSpans ?? []).map(({ traceId }) => traceId)),
    ].sort(),
  });

  it('finds the same traces, and answers 404 to the same ones', async () => {
    const dice = new Dice(SEED + 2);
    const statuses: number[] = [];
    while (statuses.length < 100) {
      // This version of Jaeger has no search by attribute here.
      const search = makeSearch(dice, pair.spans);
      const path = searchPath({
        service_name: dice.oneIn(5) ? undefined : search.service,
        operation_name: search.operation,
        start_time_min: rfc3339(search.fromMicros),
        start_time_max: rfc3339(search.toMicros),
        duration_min: search.minDuration,
        duration_max: search.maxDuration,
      });
      const [ours, theirs] = (await pair.ask(path)).map(idsOf);
      expect(ours, path).toEqual(theirs);
      statuses.push(ours.status);
    }
    expect(new Set(statuses)).toEqual(new Set([200, 404]));
  });

  it('gives them whole', async () => {
    const answers = await pair.ask(
      searchPath({ service_name: 'склад', operation_name: 'Publish' }),
    );
    const traces = pair.traces.filter(({ spans }) =>
      spans.some(({ service, name }) => service === 'склад' && name === 'Publish'),
    );
    expectSameSpans(
      'v3',
      answers,
      traces.flatMap(({ spans }) => spans),
    );
  });

  it('stops at the same count', async () => {
    const answers = await pair.ask(searchPath({ service_name: 'frontend', num_traces: '7' }));
    expect(answers.map((answer) => idsOf(answer).ids.length)).toEqual([7, 7]);
  });
});

it.for([
  [404, 'an unknown trace', '/api/v3/traces/abc'],
  [404, 'an unknown service', searchPath({ service_name: 'nobody' })],
  [400, 'a bad id', '/api/v3/traces/xyz'],
  [400, 'a search with no times', '/api/v3/traces?query.service_name=a'],
  [400, 'a bad time', searchPath({ start_time_min: 'yesterday' })],
  [400, 'a bad duration', searchPath({ duration_min: '5' })],
  [400, 'a bad count', searchPath({ num_traces: 'many' })],
] as const)('answers %i to %s, in the same shape', async ([status, , path]) => {
  const [ours, theirs] = await pair.ask(path);
  theirs.body.error.message = expect.any(String);
  expect(ours).toEqual(theirs);
  expect(ours.status).toBe(status);
});
