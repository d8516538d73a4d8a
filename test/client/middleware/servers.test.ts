import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import Router from '@koa/router';
import express from 'express';
import fastify from 'fastify';
import Koa from 'koa';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Tracer } from '../../../client/index';
import {
  expressErrorTracing,
  expressTracing,
  fastifyTracing,
  instrumentHttpServer,
  koaTracing,
  type ServerTracingOptions,
} from '../../../client/middleware/index';
import { httpServer } from '../../support/sockets';
import {
  PARENT,
  rawConnection,
  signal,
  traced,
  tracerSamplingOnly,
  UNSAMPLED_PARENT,
} from './traced';

type Work = () => unknown;
type Build = (
  tracer: Tracer,
  work: Work,
  options?: ServerTracingOptions,
) => Promise<RequestListener>;

/** The same app in each framework: it parses the body, and answers with what `work` returns. */
const APPS: Record<string, Build> = {
  async express(tracer, work, options) {
    const items = express.Router().all('/items/:item', async (_, response) => {
      response.send(String(await work()));
    });
    return express()
      .set('env', 'test')
      .use(expressTracing(tracer, options), express.json())
      .use('/shops/:shop', items)
      .use(expressErrorTracing());
  },
  async koa(tracer, work, options) {
    const items = new Router().all('/items/:item', async (context) => {
      context.body = String(await work());
    });
    const app = new Koa()
      .use(koaTracing(tracer, options))
      .use(
        ({ req }: any, next: Work) => new Promise((to) => req.resume().on('end', () => to(next()))),
      )
      .use(new Router().use('/shops/:shop', items.routes()).routes());
    app.silent = true;
    return app.callback();
  },
  async fastify(tracer, work, options) {
    const app = fastify().register(fastifyTracing(tracer, options));
    app.register(async (shop) => shop.all('/items/:item', async () => String(await work())), {
      prefix: '/shops/:shop',
    });
    await app.ready();
    return app.routing;
  },
};

const ROUTE = '/shops/:shop/items/:item';
const PATH = '/shops/north/items/7';

describe.each(
  Object.keys(APPS).flatMap((component) => [
    { component, how: 'alone' },
    { component, how: 'beside node:http tracing' },
  ]),
)('$component, $how', ({ component, how }) => {
  async function serve(tracer: Tracer, work: Work = () => 'ok', options?: ServerTracingOptions) {
    if (how !== 'alone') onTestFinished(instrumentHttpServer(tracer));
    const { url, port, server } = await httpServer(await APPS[component](tracer, work, options));
    return { base: url, url: url + PATH, port, server };
  }

  it("makes one span, named by the full route, in the caller's trace", async () => {
    const { tracer, finished, errors } = traced();
    const { url } = await serve(tracer);
    const response = await fetch(`${url}?page=2&token=s3`, {
      headers: { ...PARENT, authorization: 'Bearer s3', cookie: 'id=s3' },
    });
    expect(response.headers.has('x-trace-id')).toBe(false);
    const [span] = await finished(1);
    expect(span).toMatchObject({
      name: `GET ${ROUTE}`,
      traceId: '00000000000000ab',
      parentId: '00000000000000cd',
    });
    expect(span.tags).toEqual({
      'span.kind': 'server',
      component,
      'http.method': 'GET',
      'http.url': `${PATH}?page=2&token=REDACTED`,
      'http.route': ROUTE,
      'http.status_code': 200,
      'peer.ipv4': '127.0.0.1',
    });
    expect(errors).toEqual([]);
  });

  it('names a request that matches no route by its method, and counts 404 as no error', async () => {
    const { tracer, finished } = traced();
    await fetch(`${(await serve(tracer)).base}/shops/north/nothing`);
    const [{ name, tags }] = await finished(1);
    expect([name, tags['http.status_code']]).toEqual(['GET', 404]);
    expect([tags.error, tags['http.route']]).toEqual([undefined, undefined]);
  });

  it('records a thrown error once, and keeps the route and the trace id header', async () => {
    const { tracer, finished } = traced();
    const fail = () => Promise.reject(new RangeError('no such item'));
    const response = await fetch((await serve(tracer, fail, { traceIdHeader: 'X-Trace-Id' })).url);
    const [span] = await finished(1);
    expect(span).toMatchObject({
      name: `GET ${ROUTE}`,
      traceId: response.headers.get('x-trace-id'),
      tags: { error: true, 'http.status_code': 500 },
      logs: [{ 'error.kind': 'RangeError', message: 'no such item' }],
    });
  });

  it('keeps the span active across a body that arrives after the headers', async () => {
    const { tracer, finished } = traced();
    const { port, server } = await serve(tracer, () => tracer.trace('work', () => 'ok'));
    const socket = await rawConnection(port);
    socket.write(
      `POST ${PATH} HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n`,
    );
    await once(server, 'request');
    socket.write('{}');
    const [work, request] = await finished(2);
    expect(work).toMatchObject({ name: 'work', parentId: request.id });
  });

  it('gives each request on one connection its own trace', async () => {
    const { tracer, finished } = traced();
    const { port } = await tracer.trace('start', () =>
      serve(tracer, () => {
        tracer.scopeManager.activate(tracer.startSpan('a scope left open'));
        return 'ok';
      }),
    );
    const socket = await rawConnection(port);
    const request = `GET ${PATH} HTTP/1.1\r\nhost: a\r\n\r\n`;
    socket.write(request);
    await finished(2);
    socket.write(request + request);
    const spans = await finished(4);
    expect(spans.map(({ parentId }) => parentId)).toEqual([null, null, null, null]);
    expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(4);
  });

  it('finishes and marks the span when the client leaves early', async () => {
    const { tracer, finished, errors } = traced();
    const [reached, release] = [signal(), signal()];
    const { port } = await serve(tracer, () => {
      reached.send();
      return release.sent;
    });
    const socket = await rawConnection(port);
    socket.write(`GET ${PATH} HTTP/1.1\r\nhost: a\r\n\r\n`);
    await reached.sent;
    socket.destroy();
    const [span] = await finished(1);
    expect(span).toMatchObject({
      name: `GET ${ROUTE}`,
      tags: { error: true, 'http.aborted': true },
    });
    expect(span.tags).not.toHaveProperty(['http.status_code']);
    release.send();
    await new Promise(setImmediate);
    expect(errors).toEqual([]);
  });

  it('samples neither an ignored request nor its work', async () => {
    const { tracer, finished } = traced();
    const { url } = await serve(tracer, () => tracer.trace('work', () => 'ok'), {
      ignore: (request) => request.method === 'GET',
    });
    expect(await (await fetch(url, { headers: PARENT })).text()).toBe('ok');
    await fetch(url, { method: 'DELETE' });
    expect((await finished(2)).map(({ name }) => name)).toEqual(['work', `DELETE ${ROUTE}`]);
  });

  it('answers as usual when ignore throws and the trace header is nonsense', async () => {
    const { tracer, finished, errors } = traced();
    const { url } = await serve(tracer, undefined, { ignore: () => JSON.parse('{') });
    const response = await fetch(url, { headers: { 'uber-trace-id': '%zz', 'uberctx-a': '%3G' } });
    expect(await response.text()).toBe('ok');
    expect(await finished(1)).toMatchObject([{ parentId: null }]);
    expect(errors).toEqual([expect.stringContaining('The ignore option threw an exception')]);
  });

  it('keeps an unsampled span active and empty', async () => {
    const { tracer, spans } = traced();
    const { url } = await serve(tracer, () => JSON.stringify(tracer.activeSpan?.tags));
    expect(await (await fetch(url, { headers: UNSAMPLED_PARENT })).text()).toBe('[]');
    expect(spans).toEqual([]);
  });

  it('describes a span that the handler forces into the sample', async () => {
    const { tracer, finished } = traced();
    const { url } = await serve(
      tracer,
      () => void tracer.activeSpan?.setTag('sampling.priority', 1),
    );
    await fetch(url, { headers: UNSAMPLED_PARENT });
    const [span] = await finished(1);
    expect(span.name).toMatch(/^GET \/(\*|shops\/:shop)\/items\/:item$/);
    expect(span.tags).toMatchObject({ 'span.kind': 'server', 'http.url': PATH });
  });

  it('tells a sampler the route before the handler runs', async () => {
    const tracer = tracerSamplingOnly(`GET ${ROUTE}`);
    const { url } = await serve(tracer, () => tracer.activeSpan?.context().isSampled());
    expect(await (await fetch(url)).text()).toBe('true');
  });

  it('keeps a name that the handler gives', async () => {
    const { tracer, finished } = traced();
    await fetch((await serve(tracer, () => void tracer.activeSpan?.setOperationName('mine'))).url);
    expect(await finished(1)).toMatchObject([{ name: 'mine', tags: { 'http.route': ROUTE } }]);
  });
});

it.each([{ traceIdHeader: 'trace id' }, { traceIdHeader: true }, { ignore: '/health' }])(
  'refuses %o at start',
  (options) => {
    const { tracer } = traced();
    for (const make of [expressTracing, koaTracing, fastifyTracing, instrumentHttpServer]) {
      expect(() => make(tracer, options as never)).toThrow(Object.keys(options)[0]);
    }
  },
);
