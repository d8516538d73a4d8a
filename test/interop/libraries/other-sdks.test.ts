import { beforeAll, describe, expect, it } from 'vitest';
import type { Span } from '../../../proto/span';
import { writeFiles } from '../../client/register/registered';
import { httpServer } from '../../support/sockets';
import { lineOf, rowsBelow } from './support/outline';
import { libraryProject, REGISTER } from './support/project';
import { startRedis } from './support/redis';
import { runNode } from './support/run-node';

let redisPort: number;
beforeAll(async () => {
  redisPort = (await startRedis()).port;
});

/** OpenTelemetry has packages for all that this uses, except BullMQ. */
const APP = `
  const http = require('node:http');
  const redis = new (require('ioredis'))({ host: '127.0.0.1', port: Number(process.env.PORT), lazyConnect: true });
  const queue = new (require('bullmq').Queue)('mails', { connection: redis.duplicate() });
  const server = http.createServer(async (request, response) => {
    await redis.get('stock');
    await queue.add('receipt', {});
    response.end(request.headers.traceparent);
  });
  Promise.all([redis.connect(), queue.waitUntilReady()]).then(() => server.listen(0, '127.0.0.1', async () => {
    console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
    server.close().closeAllConnections();
    redis.disconnect();
    await queue.close();
    queue.opts.connection.disconnect();
  }));`;

async function run(setUp: string, words: string[], env: Record<string, string> = {}) {
  const project = libraryProject('current', ['ioredis', 'bullmq']);
  writeFiles(project, { 'app.cjs': APP, 'sdk.cjs': setUp });
  const variables = { PORT: String(redisPort), ...env };
  const { spans, stdout, stderr } = await runNode(22, project, [...words, 'app.cjs'], variables);
  expect(stderr).toBe('');
  expect(stdout).toMatch(/^00-\w{32}-\w{16}-01\n$/);
  const isCall = ({ parentSpanId, name }: Span) => parentSpanId === '' && name === 'GET';
  const calls = spans.filter(isCall);
  const rows = calls.flatMap((span) => [
    { line: lineOf(span), span },
    ...rowsBelow(spans, span, ' '),
  ]);
  return rows.map(({ line, span }) => `${line} (${span.scope.name.replace(/.*\//, '')})`);
}

describe.each([
  ['before', ['--require', './sdk.cjs', ...REGISTER]],
  ['after', [...REGISTER, '--import', './sdk.cjs']],
])('beside one that starts %s register', (_, words) => {
  it("leaves to OpenTelemetry's auto-instrumentation what that traces, and adds the rest", async () => {
    const lines = await run(
      "require('@opentelemetry/auto-instrumentations-node/register');",
      words,
      {
        OTEL_METRICS_EXPORTER: 'none',
        OTEL_LOGS_EXPORTER: 'none',
        OTEL_NODE_RESOURCE_DETECTORS: 'env',
        OTEL_NODE_ENABLED_INSTRUMENTATIONS: 'http,undici,ioredis',
      },
    );
    // Its package also traces the queue's own commands.
    expect(lines.filter((line) => !line.includes(' client eval'))).toEqual([
      'client GET (instrumentation-undici)',
      ' server GET (instrumentation-http)',
      '  client get (instrumentation-ioredis)',
      '  producer send mails (spanline.bullmq)',
    ]);
  });

  it("keeps whole traces, whatever Sentry's sampler decides", async () => {
    const { url } = await httpServer((_, response) => response.end());
    const options = { dsn: `${url.replace('//', '//key@')}/1`, tracesSampleRate: 0 };
    expect(await run(`require('@sentry/node').init(${JSON.stringify(options)});`, words)).toEqual([
      'client GET ()',
      ' server GET ()',
      '  client GET (spanline.ioredis)',
      '  producer send mails (spanline.bullmq)',
    ]);
  });
});
