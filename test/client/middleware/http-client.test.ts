import { once } from 'node:events';
import http, { type ClientRequest, type RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { opentracing } from '../../../client/index';
import { instrumentFetch, instrumentHttpClient } from '../../../client/middleware/index';
import { asOwnTraffic } from '../../../client/own-traffic';
import { httpServer } from '../../support/sockets';
import { signal, traced } from './traced';

const echo: RequestListener = async (request, response) => {
  const { method, headers } = request;
  response.statusCode = Number(/^\/(\d{3})/.exec(request.url ?? '')?.[1] ?? 200);
  response.end(JSON.stringify({ method, headers, body: await text(request) }));
};

async function setUp(handler = echo) {
  const recording = traced();
  onTestFinished(instrumentHttpClient(recording.tracer));
  onTestFinished(instrumentFetch(recording.tracer));
  return { ...recording, ...(await httpServer(handler)) };
}

async function answerTo(request: ClientRequest): Promise<any> {
  const [response] = await once(request.end(), 'response');
  return JSON.parse(await text(response));
}

type Send = (url: string, options?: { method?: string; headers?: any }) => Promise<any>;
const CLIENTS: [string, Send][] = [
  ['http', (url, options = {}) => answerTo(http.request(url, options))],
  ['fetch', async (url, options) => (await fetch(url, options)).json()],
];

describe.each(CLIENTS)('%s', (component, send) => {
  it('makes a child of the active span, and sends its context and baggage', async () => {
    const { tracer, finished, url, port } = await setUp();
    const headers = Object.freeze({ authorization: 'Bearer s3', 'Uber-Trace-Id': 'malformed' });
    const seen = await tracer.trace('parent', (span) => {
      span.setBaggageItem('note', 'two\nlines');
      return send(`${url}/a?api_key=s3&q=1`, { method: 'post', headers });
    });
    const [call, parent] = await finished(2);
    expect(call).toMatchObject({ name: 'POST', parentId: parent.id });
    expect(call.tags).toEqual({
      'span.kind': 'client',
      component,
      'http.method': 'POST',
      'http.url': `${url}/a?api_key=REDACTED&q=1`,
      'http.status_code': 200,
      'peer.hostname': '127.0.0.1',
      'peer.port': port,
    });
    expect(seen.headers).toMatchObject({
      authorization: 'Bearer s3',
      'uber-trace-id': `${call.traceId}:${call.id}:${parent.id}:1`,
      'uberctx-note': 'two%0Alines',
    });
  });

  it('marks 5xx as an error, and not 4xx', async () => {
    const { finished, url } = await setUp();
    await send(`${url}/404`);
    await send(`${url}/502`);
    expect((await finished(2)).map(({ tags }) => tags.error)).toEqual([undefined, true]);
  });

  it('records a broken connection, and lets the caller see it', async () => {
    const { finished, url } = await setUp((request) => request.socket.destroy());
    await expect(send(url)).rejects.toThrow();
    expect(await finished(1)).toMatchObject([
      { tags: { error: true }, logs: [{ message: expect.stringMatching(/hang up|closed|RESET/) }] },
    ]);
  });

  it('passes on the decision not to sample', async () => {
    const { tracer, spans, url } = await setUp();
    const seen = await tracer.trace('a', { tags: { 'sampling.priority': 0 } }, () => send(url));
    expect([seen.headers['uber-trace-id'].slice(-2), spans]).toEqual([':0', []]);
  });

  it("leaves the tracer's own requests alone", async () => {
    const { spans, url } = await setUp();
    const seen = await asOwnTraffic(() => send(url));
    expect([seen.headers['uber-trace-id'], spans]).toEqual([undefined, []]);
  });

  it('leaves out an illegal header from a custom injector', async () => {
    const { tracer, url, errors } = await setUp();
    tracer.registerInjector(opentracing.FORMAT_HTTP_HEADERS, {
      inject: (_, carrier: object) => Object.assign(carrier, { 'a b': '1', c: '\n', good: 1 }),
    });
    expect((await send(url)).headers.good).toBe('1');
    expect(errors).toEqual([expect.stringContaining('Left out a header')]);
  });
});

describe('node:http', () => {
  const mine = { host: 'a', mine: '1' };
  it.each<[string, (url: string, port: number) => ClientRequest]>([
    ['a URL object', (url) => http.request(new URL(url), { headers: mine })],
    ['options alone', (_, port) => http.request({ host: '127.0.0.1', port, headers: mine })],
    ['a flat list', (url) => http.request(url, { headers: Object.entries(mine).flat() as any })],
    ['a list of pairs', (url) => http.request(url, { headers: Object.entries(mine) as any })],
    ['Expect', (url) => http.request(url, { headers: { ...mine, expect: '100-continue' } })],
  ])('adds its headers given %s', async (_, start) => {
    const { finished, url, port } = await setUp();
    const { headers } = await answerTo(start(url, port));
    const [{ id }] = await finished(1);
    expect(headers).toMatchObject({ mine: '1', 'uber-trace-id': expect.stringContaining(id) });
  });

  it('sends credentials from the URL, and does not record them', async () => {
    const { finished, url } = await setUp();
    const seen = await answerTo(http.request(url.replace('//', '//ann:s3@')));
    expect(seen.headers.authorization).toBe(`Basic ${btoa('ann:s3')}`);
    expect(await finished(1)).toMatchObject([{ tags: { 'http.url': `${url}/` } }]);
  });

  it("runs callbacks in each caller's span, on a shared socket", async () => {
    const { tracer, url } = await setUp();
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    const activeAtEnd = () =>
      new Promise((resolve) => {
        http.get(url, { agent }, (response) => {
          response.resume().on('end', () => resolve(tracer.activeSpan?.operationName));
        });
      });
    const names = [tracer.trace('a', activeAtEnd), tracer.trace('b', activeAtEnd), activeAtEnd()];
    expect(await Promise.all(names)).toEqual(['a', 'b', undefined]);
  });

  it('lasts until the end of the body, and marks one that is cut off', async () => {
    const started = signal<http.ServerResponse>();
    const { finished, spans, url } = await setUp((_, response) => {
      response.write('half');
      started.send(response);
    });
    const [response] = await once(http.get(url), 'response');
    await once(response, 'data');
    expect(spans).toEqual([]);
    (await started.sent).destroy();
    expect(await finished(1)).toMatchObject([
      { tags: { error: true, 'http.aborted': true, 'http.status_code': 200 } },
    ]);
  });

  it('finishes the span of a response that nobody reads', async () => {
    const { finished, url, server } = await setUp();
    server.keepAliveTimeout = 0;
    http.get(url, { agent: new http.Agent({ keepAlive: true }) }, () => {});
    expect((await finished(1))[0].tags.error).toBeUndefined();
  });

  it('finishes at an upgrade', async () => {
    const { finished, url, server } = await setUp();
    const headers = { connection: 'upgrade', upgrade: 'chat' };
    server.on('upgrade', (_, socket) =>
      socket.end('HTTP/1.1 101 OK\r\nconnection: upgrade\r\nupgrade: chat\r\n\r\n'),
    );
    http.get(url, { headers }).on('upgrade', (_, socket) => socket.destroy());
    const [{ tags }] = await finished(1);
    expect([tags['http.status_code'], tags.error]).toEqual([101, undefined]);
  });

  it("keeps Node's own errors, thrown and unhandled", async () => {
    const { finished, url } = await setUp();
    expect(() => http.request(url, { path: '/a b' })).toThrow('unescaped characters');
    const request = http.request(url);
    expect(() => request.emit('error', new Error('nobody listens'))).toThrow('nobody listens');
    request.on('error', () => {}).destroy();
    expect((await finished(2)).map(({ tags }) => tags.error)).toEqual([true, true]);
  });
});

describe('fetch', () => {
  const init = { method: 'PUT', body: 'text', headers: { mine: '1' } };
  it.each<[string, (url: string) => Promise<Response>]>([
    ['a Request', (url) => fetch(new Request(url, init))],
    ['a Request as its init', (url) => fetch(url, new Request(url, init) as RequestInit)],
    ['an inherited init', (url) => fetch(new URL(url), Object.create(init))],
    ['Headers', (url) => fetch(url, { ...init, headers: new Headers(init.headers) })],
  ])('sends the same request given %s', async (_, send) => {
    const { finished, url } = await setUp();
    const seen = await (await send(url)).json();
    const [{ id, name }] = await finished(1);
    expect(seen).toMatchObject({
      method: name,
      body: 'text',
      headers: { mine: '1', 'uber-trace-id': expect.stringContaining(id) },
    });
  });

  it("keeps a Request's referrer", async () => {
    const { url } = await setUp();
    const response = await fetch(new Request(url, { referrer: `${url}/from` }));
    expect(await response.json()).toMatchObject({ headers: { referer: `${url}/from` } });
  });

  it('makes no span of a call that sends nothing', async () => {
    const { spans, url } = await setUp();
    expect(await (await fetch('data:,a')).text()).toBe('a');
    await expect(fetch(url.replace('//', '//ann:s3@'))).rejects.toThrow('credentials');
    await expect(fetch('no url')).rejects.toThrow('URL');
    await expect(fetch(url, { headers: { 'a b': '' } })).rejects.toThrow('header name');
    expect(spans).toEqual([]);
  });

  it('records an abort', async () => {
    const controller = new AbortController();
    const { finished, url } = await setUp(() => controller.abort());
    await expect(fetch(url, { signal: controller.signal })).rejects.toThrow('aborted');
    expect(await finished(1)).toMatchObject([{ logs: [{ 'error.kind': 'AbortError' }] }]);
  });
});
