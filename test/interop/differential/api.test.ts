import { beforeAll, describe, expect, it } from 'vitest';
import { ask } from '../support/query';
import { asOtlpJson } from './as-otlp';
import { expectSameSpans } from './compare';
import { Dice } from './dice';
import { Pair, SEED } from './pair';
import { makeSearch } from './searches';
import { send } from './send';
import { sorted } from './sorted';
import { FORMATS, SERVICES, type SentSpan } from './workload';

let pair: Pair;
beforeAll(async () => {
  pair = await Pair.start();
});

const query = (parameters: Record<string, unknown>) => new URLSearchParams(parameters as any);
const idsOf = ({ body }: any) =>
  body.data.map(({ traceID }: any) => traceID.padStart(32, '0')).sort();
const tracesWith = (isWanted: (span: SentSpan) => boolean) =>
  pair.traces.filter(({ spans }) => spans.some(isWanted));

describe.for([...FORMATS, 'mixed'])('a trace sent as %s', (format) => {
  it.for([
    ['adjusted', ''],
    ['raw', '?raw=true'],
  ])('reads the same, %s', async ([, parameters]) => {
    for (const { traceId, spans } of pair.traces.filter((trace) => trace.format === format)) {
      expectSameSpans('api', await pair.ask(`/api/traces/${traceId}${parameters}`), spans);
    }
  });
});

describe('names', () => {
  const paths = SERVICES.flatMap((service) => [
    `/api/services/${encodeURIComponent(service)}/operations`,
    `/api/operations?${query({ service })}`,
    `/api/operations?${query({ service, spanKind: 'server' })}`,
  ]);

  it.for(['/api/services', '/api/operations?service=nobody', ...paths])(
    'are the same at %s',
    async (path) => {
      const [ours, theirs] = await pair.ask(path);
      for (const { body } of [ours, theirs]) body.data = sorted(body.data);
      expect(ours).toEqual(theirs);
    },
  );
});

describe('a search', () => {
  it('finds the same traces', async () => {
    const dice = new Dice(SEED + 1);
    const counts: number[] = [];
    while (counts.length < 300) {
      const { fromMicros: start, toMicros: end, tags, ...rest } = makeSearch(dice, pair.spans);
      const parameters = query({ ...rest, start, end, limit: 1000 });
      if (dice.oneIn(2)) parameters.set('tags', JSON.stringify(tags));
      else for (const tag of Object.entries(tags)) parameters.append('tag', tag.join(':'));
      const [ours, theirs] = (await pair.ask(`/api/traces?${parameters}`)).map(idsOf);
      expect(ours, String(parameters)).toEqual(theirs);
      counts.push(ours.length);
    }
    // Agreement on nothing but empty answers would prove little.
    expect(counts.filter((count) => count > 0).length).toBeGreaterThan(100);
    expect(counts).toContain(0);
  });

  it('gives them whole', async () => {
    const answers = await pair.ask(
      `/api/traces?${query({ service: 'склад', tag: 'cached:true' })}`,
    );
    const traces = tracesWith(({ service, tags }) => service === 'склад' && tags.cached === true);
    expectSameSpans(
      'api',
      answers,
      traces.flatMap(({ spans }) => spans),
    );
  });

  it.for([
    ['&limit=7', 7],
    ['', 100],
  ] as const)('stops at the same count with "%s"', async ([limit, count]) => {
    const answers = await pair.ask(`/api/traces?service=frontend${limit}`);
    expect(answers.map(({ body }) => body.data.length)).toEqual([count, count]);
  });

  // Jaeger finds none of these by the tags that it shows, so what was sent is the judge.
  it.for([
    ['error:true', (span) => span.outcome === 'failed'],
    ['span.kind:producer', (span) => span.kind === 'producer'],
    ['event:retry', (span) => span.logs.some(({ event }) => event === 'retry')],
    ['digest:00ff10', (span) => (span.tags.digest as Buffer)?.toString('hex') === '00ff10'],
  ] as [string, (span: SentSpan) => boolean][])('finds %s as it was sent', async ([tag, has]) => {
    const found = await ask(
      pair.spanline,
      `/api/traces?${query({ service: 'frontend', tag, limit: 1000 })}`,
    );
    const wanted = tracesWith((span) => span.service === 'frontend' && has(span));
    expect(idsOf(found)).toEqual(wanted.map(({ traceId }) => traceId).sort());
  });
});

it('gives the same traces by several ids in any spelling, and names the same missing one', async () => {
  const traces = pair.traces.slice(0, 10);
  const ids = traces.map(({ traceId }) => `traceID=${traceId.replace(/^0+/, '').toUpperCase()}`);
  const answers = await pair.ask(`/api/traces?${ids.join('&')}&traceID=abc`);
  expectSameSpans(
    'api',
    answers,
    traces.flatMap(({ spans }) => spans),
  );
  expect(answers[0].body.errors).toEqual(answers[1].body.errors);
});

it('shows a span that was sent twice once, and twice when raw', async () => {
  const span = { ...pair.traces[0].spans[0], traceId: 'd'.repeat(32), links: [] };
  // Out of the way of the other tests' searches.
  span.startMicros -= 72 * 3600e6;
  for (const _ of [1, 2]) await send([pair.spanline, pair.jaeger], [span]);
  const rawCounts = async () =>
    (await pair.ask(`/api/traces/${span.traceId}?raw=true`)).map(
      ({ body }) => body.data?.[0].spans.length,
    );
  await expect.poll(rawCounts).toEqual([2, 2]);
  expectSameSpans('api', await pair.ask(`/api/traces/${span.traceId}`), [span]);
});

it('transforms OTLP the same', async () => {
  const spans = pair.spans.filter(({ format }) => format === 'otlp-json');
  const answers = await pair.ask('/api/transform', { method: 'POST', body: asOtlpJson(spans) });
  expectSameSpans('api', answers, spans);
});

it('answers a request to archive the same, and then gives the same trace', async () => {
  const { traceId, spans } = pair.traces[1];
  const [ours, theirs] = await pair.ask(`/api/archive/${traceId}`, { method: 'POST' });
  expect(ours).toEqual(theirs);
  expectSameSpans('api', await pair.ask(`/api/traces/${traceId}?raw=true`), spans);
});

it.for([
  [404, 'GET', '/api/traces/abc'],
  [404, 'POST', '/api/archive/abc'],
  [400, 'POST', '/api/transform'],
  [400, 'GET', '/api/traces/xyz'],
  [400, 'GET', `/api/traces/${'1'.repeat(33)}`],
  [400, 'GET', '/api/traces/abc?raw=perhaps'],
  [400, 'GET', '/api/operations'],
  [400, 'GET', '/api/traces'],
  [400, 'GET', '/api/traces?traceID=xyz'],
  [400, 'GET', '/api/traces?service=a&limit=many'],
  [400, 'GET', '/api/traces?service=a&start=yesterday'],
  [400, 'GET', '/api/traces?service=a&tag=no-colon'],
  [400, 'GET', '/api/traces?service=a&tags={"a":1}'],
  [400, 'GET', '/api/traces?service=a&minDuration=5'],
  [400, 'GET', '/api/traces?service=a&minDuration=2s&maxDuration=1s'],
] as const)('answers %i to %s %s, in the same envelope', async ([status, method, path]) => {
  const [ours, theirs] = await pair.ask(path, { method });
  theirs.body.errors[0].msg = expect.any(String);
  expect(ours).toEqual(theirs);
  expect(ours.status).toBe(status);
});
