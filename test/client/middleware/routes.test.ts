import { once } from 'node:events';
import { connect } from 'node:http2';
import Router from '@koa/router';
import express, { type RequestHandler } from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import fastify from 'fastify';
import Koa from 'koa';
import { describe, expect, it, onTestFinished } from 'vitest';
import { InMemoryReporter, PerOperationSampler, Tracer } from '../../../client/index';
import { guessMountPattern } from '../../../client/middleware/frameworks/express-routes';
import {
  expressTracing,
  fastifyTracing,
  instrumentHttpServer,
  koaTracing,
} from '../../../client/middleware/index';
import { operations } from '../../support/sampling';
import { httpServer } from '../../support/sockets';
import { rawConnection, signal, traced } from './traced';

const echo: RequestHandler = (request, response) => {
  response.json({ baseUrl: request.baseUrl, path: request.route.path });
};

function addRoutes(app: express.Express, framework = express) {
  const posts = framework.Router({ mergeParams: true }).get('/', echo).get('/:post', echo);
  posts.get('/:post/broken', () => JSON.parse('{'));
  const users = framework.Router({ mergeParams: true }).use('/users/:user/posts', posts);
  return app
    .set('env', 'test')
    .get('/', echo)
    .use('/orgs/:org', framework.Router().get('/other', echo))
    .use('/orgs/:org', users)
    .use('/v:version', posts)
    .use('/admin/:realm/', framework().use('/posts', posts))
    .get('/orgs/:org/after', echo)
    .get(framework === express ? '/files/*path' : '/files/*', echo)
    .get(['/a', '/b'], echo)
    .get(/^\/\d+$/, echo);
}

describe.each(['middleware', 'node:http tracing alone', 'version 4'])('Express: %s', (how) => {
  it.each([
    ['/', '/'],
    ['/orgs/acme/users/ann/posts/7', '/orgs/:org/users/:user/posts/:post'],
    ['/orgs/orgs/users/users/posts', '/orgs/:org/users/:user/posts'],
    ['/orgs/a%20b/users/c%2Fd/posts/7', '/orgs/:org/users/:user/posts/:post'],
    ['/orgs/acme/users/ann/posts/7/broken', '/orgs/:org/users/:user/posts/:post/broken'],
    ['/orgs/acme/after', '/orgs/:org/after'],
    ['/v2/7', '/v:version/:post'],
    ['/admin/eu/posts/7', '/admin/:realm/posts/:post'],
    ['/files/a/b.txt', '/files/*path'],
    ['/b', '/a,/b'],
    ['/123', String(/^\/\d+$/)],
  ])('names %s as %s', async (path, route) => {
    const { tracer, finished } = traced();
    const framework = how === 'version 4' ? express4 : express;
    const app = framework();
    if (how === 'node:http tracing alone') onTestFinished(instrumentHttpServer(tracer));
    else app.use(expressTracing(tracer));
    await fetch((await httpServer(addRoutes(app, framework))).url + path);
    expect(await finished(1)).toMatchObject([
      {
        name: `GET ${framework === express ? route : route.replace('*path', '*')}`,
        tags: { component: 'express' },
      },
    ]);
  });
});

describe('Express', () => {
  it('still shows the app its own baseUrl and route', async () => {
    const app = addRoutes(express().use(expressTracing(traced().tracer)));
    const response = await fetch(`${(await httpServer(app)).url}/admin/eu/posts/7`);
    expect(await response.json()).toEqual({ baseUrl: '/admin/eu/posts', path: '/:post' });
  });

  it('puts no value in the name when it is added inside a router', async () => {
    const { tracer, finished } = traced();
    const router = express.Router().use(expressTracing(tracer)).get('/:post', echo);
    await fetch(`${(await httpServer(express().use('/users/:user', router))).url}/users/ann/7`);
    expect(await finished(1)).toMatchObject([
      { name: 'GET /*/:post', tags: { 'http.url': '/users/ann/7' } },
    ]);
  });

  it('puts no value in the name after leaving the router that it was added in', async () => {
    const { tracer, finished } = traced();
    const outer = express.Router().use('/posts', expressTracing(tracer)).get('/posts/:post', echo);
    const { url } = await httpServer(express().use('/users/:user', outer));
    await fetch(`${url}/users/ann/posts/7`);
    expect(await finished(1)).toMatchObject([{ name: 'GET /*/posts/:post' }]);
  });

  it('finishes the span of a client that left before the middleware ran', async () => {
    const { tracer, finished } = traced();
    const app = express().use(
      (_, response, next) => void response.on('close', () => setImmediate(next)),
    );
    const { port, server } = await httpServer(app.use(expressTracing(tracer)));
    const socket = await rawConnection(port);
    socket.write('GET / HTTP/1.1\r\nhost: a\r\n\r\n');
    await once(server, 'request');
    socket.destroy();
    expect(await finished(1)).toMatchObject([{ tags: { 'http.aborted': true } }]);
  });

  it("lets a second tracer's spans join the one server span", async () => {
    const [first, second] = [traced(), traced()];
    onTestFinished(instrumentHttpServer(first.tracer));
    const app = express().use(expressTracing(second.tracer), express.text());
    app.post('/', (_, response) => second.tracer.trace('work', () => void response.end()));
    await fetch((await httpServer(app)).url, { method: 'POST', body: 'text' });
    const [request] = await first.finished(1);
    expect(await second.finished(1)).toMatchObject([{ name: 'work', parentId: request.id }]);
  });

  it("guesses a mount's pattern for any values", () => {
    const value = fc
      .string({ minLength: 1, unit: 'grapheme' })
      .filter((text) => !text.includes('/'));
    fc.assert(
      fc.property(value, fc.oneof(value, fc.constant('teams')), (org, team) => {
        const matched = `/orgs/${encodeURIComponent(org)}/teams/${encodeURIComponent(team)}`;
        fc.pre(org !== 'teams');
        expect(guessMountPattern(matched, { org, team })).toBe('/orgs/:org/teams/:team');
      }),
    );
    expect(guessMountPattern('/f/a/b', { rest: ['a', 'b'] })).toBe('/f/*rest');
    expect(guessMountPattern('/users/ann', { user: 'changed' })).toBe('/*');
  });
});

describe('Koa', () => {
  it("names by route a request that the router's middleware refuses", async () => {
    const { tracer, finished } = traced();
    const router = new Router({ prefix: '/api' })
      .use((context) => void Object.assign(context, { status: 401 }))
      .get('/users/:user', () => {});
    const app = new Koa().use(koaTracing(tracer)).use(router.routes());
    await fetch(`${(await httpServer(app.callback())).url}/api/users/ann`);
    expect(await finished(1)).toMatchObject([{ name: 'GET /api/users/:user' }]);
  });
});

describe('Fastify', () => {
  it('is named by route with node:http tracing alone', async () => {
    const { tracer, finished } = traced();
    onTestFinished(instrumentHttpServer(tracer));
    const app = fastify().get('/users/:user', () => JSON.parse('{'));
    onTestFinished(() => app.close());
    await fetch(`${await app.listen({ host: '127.0.0.1', port: 0 })}/users/ann`);
    expect(await finished(1)).toMatchObject([
      { name: 'GET /users/:user', logs: [{ 'error.kind': 'SyntaxError' }] },
    ]);
  });

  it('traces an injected request', async () => {
    const { tracer, finished } = traced();
    const app = fastify().register(fastifyTracing(tracer, { traceIdHeader: 'x-trace-id' }));
    const response = await app.get('/', () => 'ok').inject('/');
    const [span] = await finished(1);
    expect(span).toMatchObject({ name: 'GET /', traceId: response.headers['x-trace-id'] });
    expect(span.tags.error).toBeUndefined();
  });

  it('tells an answered HTTP/2 request from one that was reset', async () => {
    const { tracer, finished } = traced();
    const reached = signal();
    const app = fastify({ http2: true }).register(fastifyTracing(tracer));
    app.get('/quick', () => 'ok').get('/slow', () => reached.send());
    const session = connect(await app.listen({ host: '127.0.0.1', port: 0 }));
    onTestFinished(() => {
      session.destroy();
      return app.close();
    });
    session.request({ ':path': '/quick' }).resume();
    await finished(1);
    const slow = session.request({ ':path': '/slow' });
    await reached.sent;
    slow.close(8);
    const spans = await finished(2);
    expect(spans.map(({ name, tags }) => [name, tags['http.aborted']])).toEqual([
      ['GET /quick', undefined],
      ['GET /slow', true],
    ]);
  });
});

describe('a rule for a route', () => {
  const sampledOf = async (byDefault: number, rules: object, paths: string[]) => {
    const reporter = new InMemoryReporter();
    const tracer = new Tracer(
      'shop',
      reporter,
      new PerOperationSampler(operations(byDefault, 0, rules)),
    );
    const app = express().use(expressTracing(tracer)).get('/health', echo).get('/orders/:id', echo);
    const { url } = await httpServer(app);
    for (const path of paths) await (await fetch(url + path)).text();
    return reporter.spans.map((span) => span.operationName);
  };

  it('keeps it out, while the default takes the rest', async () => {
    const sampled = await sampledOf(1, { 'GET /health': 0 }, ['/health', '/orders/1', '/none']);
    expect(sampled).toEqual(['GET /orders/:id', 'GET']);
  });

  it('takes it, while the default keeps the rest out', async () => {
    expect(await sampledOf(0, { 'GET /health': 1 }, ['/none', '/health'])).toEqual(['GET /health']);
  });
});

it('logs an error that is answered 4xx, and does not mark the span', async () => {
  const { tracer, finished } = traced();
  const app = new Koa().use(koaTracing(tracer)).use((context) => context.throw(404));
  await fetch((await httpServer(app.callback())).url);
  const [{ tags, logs }] = await finished(1);
  expect([tags.error, logs]).toMatchObject([undefined, [{ event: 'error' }]]);
});
