import { once } from 'node:events';
import { createServer } from 'node:https';
import { describe, expect, it, onTestFinished } from 'vitest';
import { encodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { loopbackIdentity } from '../../test/support/certificates';
import { collectingHandler, httpSink } from '../../test/support/sockets';
import { watchedTracer } from '../../test/support/tracers';
import type { ReporterConfig, Tracer } from '../index';

function finishSpans(tracer: Tracer, count: number, tags = {}) {
  for (let made = 0; made < count; made++) tracer.startSpan(`span ${made}`, { tags }).finish();
}

const flushed = (tracer: Tracer) =>
  new Promise<Error | undefined>((resolve) => tracer.flush(resolve));

describe.each([
  ['collectorEndpoint', '/api/traces'],
  ['otlpEndpoint', '/v1/traces'],
])('%s', (key, path) => {
  const sendingTo = (url: string, more: ReporterConfig = {}) =>
    watchedTracer({ reporter: { [key]: url, ...more } });

  it('sends all of a burst in order, over one connection', async () => {
    const sink = await httpSink();
    const { tracer, counts } = sendingTo(sink.url);
    finishSpans(tracer, 10_000);
    expect(await flushed(tracer)).toBeUndefined();
    expect(sink.spans.map(({ name }) => name)).toEqual(
      Array.from({ length: 10_000 }, (_, at) => `span ${at}`),
    );
    expect(
      new Set(sink.requests.map(({ url, socket }) => `${url} ${socket.remotePort}`)).size,
    ).toBe(1);
    expect([sink.requests[0].url, counts['reporter_spans ok']]).toEqual([path, 10_000]);
  });

  it.each([
    [{ username: 'ann', password: 'é:x' }, `Basic ${btoa('ann:Ã©:x')}`],
    [{ password: 'token' }, `Basic ${btoa(':token')}`],
    [{ authToken: 'secret', compression: 'gzip' as const }, 'Bearer secret'],
    [{ headers: { Authorization: 'Custom 1' } }, 'Custom 1'],
  ])('sends %j, and keeps the query', async (credentials, authorization) => {
    const sink = await httpSink();
    const { tracer } = sendingTo(`${sink.url}/in?format=x`, credentials);
    finishSpans(tracer, 1);
    await tracer.flush();
    expect([sink.spans.length, sink.requests]).toMatchObject([
      1,
      [{ url: '/in?format=x', headers: { authorization } }],
    ]);
  });

  it('tells the logger, the callback and the metrics of a refusal, with no secret', async () => {
    const sink = await httpSink((response) =>
      Boolean(response.writeHead(404).end('no such\nroute')),
    );
    const { tracer, errors, counts } = sendingTo(
      `${sink.url.replace('//', '//ann:secret@')}/wrong?key=secret`,
    );
    finishSpans(tracer, 3);
    const problem = `${sink.url}/wrong answered HTTP 404: no such route`;
    expect((await flushed(tracer))?.message).toBe(problem);
    expect([errors, counts['reporter_spans err'], sink.requests.length]).toEqual([
      [`Failed to send spans: 3 lost: ${problem}`],
      3,
      1,
    ]);
  });

  it('sends again after a 503, and after a connection that the server has dropped', async () => {
    const script = ['busy', 'take', 'drop', 'take'];
    const sink = await httpSink((response) => {
      const step = script.shift();
      if (step === 'busy') response.writeHead(503, { 'retry-after': '0' }).end();
      if (step === 'drop') response.socket?.destroy();
      return step !== 'take';
    });
    const { tracer, errors, counts } = sendingTo(sink.url, { maxSpanBatchSize: 1 });
    finishSpans(tracer, 1);
    await expect.poll(() => counts['reporter_spans ok']).toBe(1);
    finishSpans(tracer, 1);
    expect([await flushed(tracer), sink.spans.length, errors]).toEqual([undefined, 2, []]);
  });

  it('sends smaller requests after a 413, and loses nothing', async () => {
    const sink = await httpSink(
      (response, body) => body.length > 50_000 && Boolean(response.writeHead(413).end()),
    );
    const { tracer } = sendingTo(sink.url);
    finishSpans(tracer, 400, { text: 'x'.repeat(500) });
    finishSpans(tracer, 1, { text: 'x'.repeat(200_000) });
    expect([await flushed(tracer), sink.spans.length]).toEqual([undefined, 401]);
    expect(sink.spans[400].attributes.at(-1)?.value).toMatch(/trimmed/);
  });

  it('gives up after a 413 when the process tags alone are too large', async () => {
    const sink = await httpSink((response) => Boolean(response.writeHead(413).end()));
    const { tracer, counts, errors } = watchedTracer(
      { reporter: { [key]: sink.url } },
      { tags: { large: 'x'.repeat(40_000) } },
    );
    finishSpans(tracer, 3);
    expect((await flushed(tracer))?.message).toMatch(/HTTP 413/);
    expect([sink.requests.length, counts['reporter_spans dropped']]).toEqual([1, 3]);
    expect(errors).toEqual([expect.stringMatching(/the process tags leave no room/)]);
  });

  it('waits for an answer under a timeout that is too long for a timer', async () => {
    const sink = await httpSink((response) => Boolean(setTimeout(() => response.end(), 20)));
    const { tracer } = sendingTo(sink.url, { timeoutMs: Number.POSITIVE_INFINITY });
    finishSpans(tracer, 1);
    expect(await flushed(tracer)).toBeUndefined();
  });

  it('holds one request and a bounded queue while the collector does not answer', async () => {
    const sink = await httpSink(() => true);
    const { tracer, counts } = sendingTo(sink.url, { timeoutMs: 1000, maxQueueBytes: 500_000 });
    finishSpans(tracer, 20_000);
    expect((await flushed(tracer))?.message).toMatch(/no response in 1000 ms/);
    expect(counts['reporter_spans dropped']).toBeGreaterThan(10_000);
    expect([
      counts['reporter_spans dropped'] + counts['reporter_spans err'],
      sink.requests.length,
    ]).toEqual([20_000, 1]);
  });

  it('speaks mutual TLS, and trusts only the authority that it is given', async () => {
    const identity = await loopbackIdentity();
    const { spans, handler } = collectingHandler();
    const server = createServer({ ...identity, requestCert: true }, handler);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    const outcomeWith = (tls: object) => {
      const { tracer } = sendingTo(`https://127.0.0.1:${(server.address() as any).port}`, { tls });
      finishSpans(tracer, 1);
      return flushed(tracer);
    };
    expect((await outcomeWith({ ...identity, ca: undefined }))?.message).toMatch(/self.signed/);
    expect((await outcomeWith({ ca: identity.ca }))?.message).toMatch(/cannot reach/);
    expect([await outcomeWith(identity), spans.length]).toEqual([undefined, 1]);
  });

  it.each([
    ['collector:14268', {}, /must be a URL such as http/],
    ['http://127.0.0.1:1', { authToken: 'a\nb' }, /header authorization has a character/],
    ['http://127.0.0.1:1', { compression: 'zip' }, /gzip or none/],
    ['http://127.0.0.1:1', { timeoutMs: -1 }, /reporter.timeoutMs must be a positive number/],
  ])('refuses %s with %j at start', (url, more, reason) => {
    expect(() => sendingTo(url, more as ReporterConfig)).toThrow(reason);
  });
});

it('logs the warning of an OTLP receiver that takes every span', async () => {
  // A partial success with a message and no count.
  const answers = [Buffer.from('\n\x07\x12\x05quota'), Buffer.from('\n\x00')];
  const sink = await httpSink((response) => Boolean(response.end(answers.pop())));
  const { tracer, counts, errors } = watchedTracer({ reporter: { otlpEndpoint: sink.url } });
  for (const logged of [[], ['The receiver took the spans, with a warning: quota']]) {
    finishSpans(tracer, 1);
    expect([await flushed(tracer), errors]).toEqual([undefined, logged]);
  }
  expect(counts['reporter_spans ok']).toBe(2);
});

it.each([
  [{}, /^spanline-client\/\d+\.\d+\.\d+ Node\.js\/\d+/],
  [{ 'User-Agent': 'shop/2' }, /^shop\/2$/],
])('names itself, unless the headers %j do', async (headers, name) => {
  const sink = await httpSink();
  const { tracer } = watchedTracer({ reporter: { otlpEndpoint: sink.url, headers } });
  finishSpans(tracer, 1);
  await flushed(tracer);
  expect(sink.requests[0].headers['user-agent']).toMatch(name);
});

it('counts the spans that an OTLP receiver turns down', async () => {
  const sink = await httpSink((response) =>
    Boolean(response.end(encodeOtlpResponse({ rejectedSpans: 1, message: 'too old' }))),
  );
  const { tracer, counts } = watchedTracer({ reporter: { otlpEndpoint: sink.url } });
  finishSpans(tracer, 3);
  expect([
    (await flushed(tracer))?.message,
    counts['reporter_spans ok'],
    counts['reporter_spans err'],
  ]).toEqual(['too old', 2, 1]);
});
