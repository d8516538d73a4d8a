import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PORTS } from '../../service/ports';
import { ask, bearer, oneSpan } from '../support/ask';
import { editableFile } from '../support/files';
import { sendThroughOpenTracing } from '../support/senders';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';

afterAll(cleanUp);

const secretOf = (name: string) => `${name}-0123456789abcdef`;
const as = (name: string) => bearer(secretOf(name));
const tokenOf = (name: string, scope = name) => ({ name, token: secretOf(name), scopes: [scope] });
const TOKENS = [tokenOf('ingest'), tokenOf('read'), tokenOf('admin')];
const OTLP_METHOD = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
const linesOf = (path: string) =>
  readFileSync(path, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

function callGrpc(port: number, path: string, headers = {}): Promise<any> {
  const client = new Client(`127.0.0.1:${port}`, credentials.createInsecure());
  const same = (bytes: Buffer) => bytes;
  return new Promise((resolve) => {
    const metadata = Metadata.fromHttp2Headers(headers);
    client.makeUnaryRequest(path, same, same, Buffer.alloc(0), metadata, (error) => {
      client.close();
      resolve(error ?? { code: 0 });
    });
  });
}

describe('with tokens', () => {
  const routes = editableFile('routes', '');
  const audit = { path: join(temporaryFolder(), 'not yet there', 'audit') };
  const settings = (tokens: object[]) => ({ auth: { tokens }, audit: { file: audit.path } });
  const config = editableFile('spanline.json', settings(TOKENS));
  let server: Spanline;
  const status = async (port: number, path: string, options = {}) =>
    (await ask(server.url(port, path), options)).status;

  beforeAll(async () => {
    const preload = join(ROOT, 'test/support/record-routes.cjs');
    server = await Spanline.start(['--config', config.path, '--base-path', '/base'], {
      env: {
        NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require "${preload}"`,
        ROUTES_FILE: routes.path,
      },
    });
  });

  it('lets each scope do its own, and audits it with no secret', async () => {
    const matrix = async (port: number, path: string, { headers, ...rest }: any = {}) => {
      const statuses = [];
      for (const name of ['wrong', 'ingest', 'read', 'admin']) {
        statuses.push(await status(port, path, { ...rest, headers: { ...headers, ...as(name) } }));
      }
      return statuses;
    };
    expect(await matrix(4318, '/v1/traces', oneSpan(1))).toEqual([401, 200, 403, 200]);
    expect(await matrix(16686, '/v1/traces', oneSpan(1))).toEqual([401, 200, 403, 200]);
    expect(await matrix(14268, '/api/sampling?service=a')).toEqual([401, 200, 403, 200]);
    expect(await matrix(14268, '/metrics')).toEqual([401, 403, 200, 200]);
    expect(await matrix(16686, '/metrics')).toEqual([401, 403, 200, 200]);
    const search = `/api/search?q=${secretOf('admin')}&api_key=other-secret`;
    expect(await matrix(16686, search)).toEqual([401, 403, 200, 200]);
    expect(await matrix(16686, '/API/Archive/1/', { method: 'POST' })).toEqual([
      401, 403, 403, 200,
    ]);
    expect(await matrix(16686, '/api/archive')).toEqual([401, 403, 200, 200]);
    expect(await matrix(16686, '/api/archive/1', { method: 'DELETE' })).toEqual([
      401, 403, 403, 200,
    ]);
    const overGrpc = (name: string) => callGrpc(server.port(4317), OTLP_METHOD, as(name));
    const answers = await Promise.all(['wrong', 'ingest', 'read'].map(overGrpc));
    expect(answers.map(({ code }) => code)).toEqual([16, 0, 7]);
    expect(await status(5778, '/sampling?service=a')).toBe(200);

    const asProxiesAsk = {
      path: 'http://me:other-secret@localhost/api/services',
      headers: as('read'),
    };
    expect(await status(16686, '/', asProxiesAsk)).toBe(200);
    const form = { 'content-type': 'application/x-www-form-urlencoded; charset=none' };
    const unread = await ask(server.url(16686, '/sign-in'), {
      method: 'POST',
      headers: form,
      body: 'a',
    });
    expect(unread).toMatchObject({
      status: 415,
      text: expect.stringContaining('could not be read'),
    });

    const peer = '127.0.0.1';
    expect(linesOf(audit.path)).toEqual(
      expect.arrayContaining(
        [
          { event: 'read', caller: 'read', peer, detail: 'q=********&api_key=********' },
          { event: 'admin', caller: 'admin', action: 'POST /API/Archive/1/' },
          { event: 'refused', caller: 'read', action: 'POST /v1/traces', cause: 'scope', peer },
          { event: 'refused', action: 'GET /api/search', cause: 'unknown_token' },
        ].map((record) => expect.objectContaining(record)),
      ),
    );
    expect(readFileSync(audit.path, 'utf8') + server.stderr).not.toMatch(
      /0123456789abcdef|other-s/,
    );
    const { text } = await ask(server.url(16686, '/metrics'), { headers: as('read') });
    expect(text).toContain('spanline_access_refused_total{scope="admin",cause="scope"} 4');
  });

  it('needs a token on every route but for /health and signing in and out', async () => {
    for (const port of [4317, 14250]) await callGrpc(server.port(port), '/loads/the-library');
    const all = [...new Set(readFileSync(routes.path, 'utf8').trim().split('\n'))]
      .map((line) => JSON.parse(line))
      .filter(({ port }) => port !== server.port(5778));
    const open: string[] = [];
    for (const { port, method, path } of all) {
      const answer =
        method === 'gRPC'
          ? (await callGrpc(server.port(path.startsWith('/jaeger') ? 14250 : 4317), path)).code
          : (await ask(`http://127.0.0.1:${port}${path}`, { method })).status;
      if (answer !== 401 && answer !== 16)
        open.push(`${port - server.portOffset} ${method} ${path}`);
    }
    const onUi = ['GET /health', 'GET /sign-in', 'POST /sign-out'];
    expect(open.sort()).toEqual(
      [
        '14268 GET /health',
        ...onUi
          .flatMap((each) => [each, each.replace('/', '/base/')])
          .map((each) => `16686 ${each}`),
      ].sort(),
    );
    expect(all.map(({ path }) => path)).toEqual(
      expect.arrayContaining([
        '/base/api/v3/traces/1',
        '/assets/any',
        '/api/v1/spans',
        OTLP_METHOD,
      ]),
    );
  });

  it("takes jaeger-client's password for a token, on the UI's port too", async () => {
    const { traceId } = await sendThroughOpenTracing(require('jaeger-client'), 'shop', {
      collectorEndpoint: server.url(16686, '/api/traces'),
      username: 'anything',
      password: secretOf('ingest'),
    });
    await expect
      .poll(() => status(16686, `/api/traces/${traceId}`, { headers: as('read') }))
      .toBe(200);
  });

  it('takes new tokens and rates, ends what a removed token had open, and never opens up', async () => {
    // Its body never comes, so it has no answer yet when the token is removed.
    const upload = request(server.url(16686, '/api/read-file'), {
      method: 'POST',
      headers: { ...as('read'), expect: '100-continue', 'content-length': 1 },
    });
    await once(upload, 'continue');
    const answered = once(upload, 'response');
    const tail = await fetch(server.url(16686, '/api/tail'), { headers: as('read') });
    const ended = tail.text().catch(() => 'cut');
    config.write(settings([TOKENS[0], { ...tokenOf('slow', 'admin'), rateLimit: '2/h' }]));
    const [answer] = await answered;
    expect([answer.statusCode, await text(answer)]).toEqual([
      401,
      'The token no longer allows this request.\n',
    ]);
    expect(await ended).toBe('cut');
    expect(await status(16686, '/api/services', { headers: as('read') })).toBe(401);

    expect(await status(4318, '/v1/traces', oneSpan(2, as('slow')))).toBe(200);
    expect(await status(16686, '/v1/traces', oneSpan(2, as('slow')))).toBe(200);
    const over = await ask(server.url(9411, '/api/v2/spans'), oneSpan(2, as('slow')));
    expect(over.status).toBe(429);
    expect(Number(over.headers['retry-after'])).toBeGreaterThan(3000);
    const { code, metadata } = await callGrpc(server.port(4317), OTLP_METHOD, as('slow'));
    expect([code, String(metadata.get('grpc-status-details-bin'))]).toEqual([
      8,
      expect.stringContaining('RetryInfo'),
    ]);
    expect(await status(4318, '/v1/traces', oneSpan(2, as('ingest')))).toBe(200);
    const read = () => status(16686, '/api/services', { headers: as('slow') });
    expect([await read(), await read(), await read()]).toEqual([200, 200, 429]);

    config.write(settings([]));
    await expect.poll(() => server.stderr).toContain('Turning access control off takes a restart');
    expect(await status(16686, '/api/services')).toBe(401);
  });
});

describe('without tokens', () => {
  it('answers no page of another origin, nor one whose name was rebound to this machine', async () => {
    const server = await Spanline.start(['--allowed-host', '*.shop.example']);
    const status = async (port: number, path: string, headers: object, method = 'GET') =>
      (await ask(server.url(port, path), { method, headers: { ...headers } })).status;
    await ask(server.url(4318, '/v1/traces'), oneSpan(1));
    const reads = [
      [16686, '/api/services'],
      [14268, '/metrics'],
      [5778, '/sampling?service=a'],
    ] as const;
    for (const [port, path] of reads) {
      for (const host of ['localhost:1', '[::1]:1', 'collector', 'traces.shop.example']) {
        expect(await status(port, path, { host }), host).toBe(200);
      }
      for (const host of ['rebound.example', 'localhost.rebound.example:1', 'notshop.example']) {
        expect(await status(port, path, { host }), host).toBe(403);
      }
      expect(await status(port, path, { origin: 'http://localhost:3000' })).toBe(403);
      expect(await status(port, path, { 'sec-fetch-site': 'same-site' })).toBe(403);
    }
    const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' };
    expect(await status(16686, '/trace/1', link)).toBe(200);
    expect(await status(16686, '/api/archive/1', link, 'POST')).toBe(403);
    expect(await status(16686, '/api/archive/1', { origin: 'null' }, 'POST')).toBe(403);
    expect(await status(16686, '/api/archive/1', { origin: server.url(16686) }, 'POST')).toBe(200);
    for (const from of [link, { origin: 'null' }, { origin: 'http://other.example' }]) {
      expect(await status(16686, '/api/archive/1', from, 'DELETE')).toBe(403);
    }
    expect(await status(16686, '/api/archive/1', { origin: server.url(16686) }, 'DELETE')).toBe(
      200,
    );
    const rebound = { host: 'rebound.example', origin: 'http://rebound.example' };
    for (const port of [4318, 16686]) {
      expect((await ask(server.url(port, '/v1/traces'), oneSpan(2, rebound))).status).toBe(403);
    }
    const refused = 'spanline_access_refused_total{scope="ingest",cause="origin"}';
    expect(await server.metric(14268, refused)).toBe(2);
    expect(server.stderr).not.toMatch(/audit|TOKENS/);
  });

  it('serves all that goes over HTTP on a single port, and opens no other', async () => {
    const server = await Spanline.start([
      '--single-port',
      '8080',
      '--cors-origin',
      'https://a.example',
    ]);
    expect(server.stdout).toContain(`http://localhost:${server.port(8080)}/api/v2/spans`);
    const stored = await ask(
      server.url(8080, '/v1/traces'),
      oneSpan(1, { origin: 'https://a.example' }),
    );
    expect(stored.headers['access-control-allow-origin']).toBe('https://a.example');
    const body = JSON.stringify([
      { traceId: '2', id: '2', name: 'step', timestamp: Date.now() * 1000 },
    ]);
    await ask(server.url(8080, '/api/v2/spans'), { method: 'POST', body });
    const paths = [
      '/',
      '/api/traces/1',
      '/api/traces/2',
      '/sampling?service=a',
      '/health',
      '/metrics',
    ];
    for (const path of paths) expect((await ask(server.url(8080, path))).status, path).toBe(200);
    for (const { number } of Object.values(PORTS)) {
      await expect(once(connect(server.port(number), '127.0.0.1'), 'connect')).rejects.toThrow();
    }
  });
});
