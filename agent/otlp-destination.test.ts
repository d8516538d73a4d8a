import { expect, it, vi } from 'vitest';
import { Members } from '../service/discovery/members';
import { referenceProtobuf } from '../test/support/reference-protobuf';
import { httpSink } from '../test/support/sockets';
import { makeSpan } from '../test/support/spans';
import { OtlpDestination } from './otlp-destination';

const OTLP = { 'content-type': 'application/x-protobuf' };
const answering = (status: number) =>
  httpSink((response) => status !== 200 && Boolean(response.writeHead(status, OTLP).end()));
const toAll = (sinks: { url: string }[]) =>
  new OtlpDestination(Members.of(...sinks.map(({ url }) => new URL(url))));

it('spreads batches evenly', async () => {
  const sinks = await Promise.all([200, 200, 200].map(answering));
  const destination = toAll(sinks);
  for (let batch = 0; batch < 9; batch++) await destination.pack([makeSpan()]).send();
  expect(sinks.map(({ spans }) => spans.length)).toEqual([3, 3, 3]);
});

it.each([
  [[503, 200], { type: 'answered', refusedSpans: 0 }, [1, 1]],
  [[404, 200], { type: 'answered', refusedSpans: 0 }, [1, 1]],
  [[400, 200], { type: 'answered', refusedSpans: 1 }, [1, 0]],
  [[404, 500], { type: 'retry' }, [1, 1]],
  [[503, 404], { type: 'retry' }, [1, 1]],
])('fails over between endpoints that answer %j', async (statuses, outcome, requests) => {
  const sinks = await Promise.all(statuses.map(answering));
  expect(await toAll(sinks).pack([makeSpan()]).send()).toMatchObject(outcome);
  expect(sinks.map((sink) => sink.requests.length)).toEqual(requests);
});

it.each([
  [401, '', '--collector-token'],
  [403, '', 'the scope ingest'],
  [404, '', 'port 4318'],
  [308, '', 'give the final URL'],
  [500, '', 'Its own log'],
  [400, '<html>The plain HTTP request was sent to HTTPS port', 'HTTP 400'],
  [200, '<html>Sign in', 'a web page'],
])('keeps a batch after %i %s, and says what to fix', async (status, page, advice) => {
  const sink = await httpSink((response) =>
    Boolean(response.writeHead(status, { 'content-type': 'text/html' }).end(page)),
  );
  expect(await toAll([sink]).pack([makeSpan()]).send()).toMatchObject({
    type: 'retry',
    reason: expect.stringContaining(advice),
  });
});

it('leaves an endpoint alone for as long as its Retry-After asks, even as the last resort', async () => {
  const limited = await httpSink((response) =>
    Boolean(response.writeHead(429, { 'retry-after': '50' }).end()),
  );
  const both = toAll([limited, await answering(503)]);
  for (let batch = 0; batch < 3; batch++) {
    expect(await both.pack([makeSpan()]).send()).toMatchObject({ type: 'retry', afterMs: 0 });
  }
  expect(limited.requests).toHaveLength(1);
  const alone = await toAll([limited]).pack([makeSpan()]).send();
  expect(alone).toMatchObject({ afterMs: expect.closeTo(50_000, -4) });
});

it('takes an endpoint back once it answers again', async () => {
  let isAway = true;
  const sinks = [
    await httpSink((response) => isAway && Boolean(response.destroy())),
    await answering(200),
  ];
  const destination = toAll(sinks);
  await destination.pack([makeSpan()]).send();
  isAway = false;
  await expect
    .poll(() =>
      destination
        .pack([makeSpan()])
        .send()
        .then(() => sinks[0].spans.length),
    )
    .toBeGreaterThan(0);
});

it('halves a batch that is too large, down to the one span that is', async () => {
  const sink = await httpSink(
    (response, body) => body.length > 5000 && Boolean(response.writeHead(413).end()),
  );
  const spans = Array.from({ length: 100 }, (_, at) =>
    makeSpan({ name: 'x'.repeat(at === 37 ? 9000 : 100) }),
  );
  expect(await toAll([sink]).pack(spans).send()).toMatchObject({
    type: 'answered',
    refusedSpans: 1,
  });
  expect(sink.spans).toHaveLength(99);
});

it('says who it is, and logs the warning of a partial success that refuses no span', async () => {
  const agents: unknown[] = [];
  const messages = ['', 'scope names are deprecated'];
  const { url } = await httpSink((response) => {
    agents.push(response.req.headers['user-agent']);
    const body = referenceProtobuf({ 1: { 2: Buffer.from(messages.shift() as string) } });
    return Boolean(response.writeHead(200, OTLP).end(body));
  });
  const warn = vi.fn();
  const destination = new OtlpDestination(new URL(url), { warn } as any);
  for (const _ of [1, 2]) await destination.pack([makeSpan()]).send();
  expect(agents[0]).toMatch(/^spanline\/\d/);
  expect(warn.mock.calls).toMatchObject([
    [{ reason: 'scope names are deprecated' }, expect.any(String)],
  ]);
});
