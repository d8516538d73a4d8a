import { afterAll, expect, it } from 'vitest';
import { SpanKind } from '../../proto/span';
import { runProgram, withTracer } from '../support/programs';
import { httpSink } from '../support/sockets';
import { cleanUp } from '../support/spanline';

afterAll(cleanUp);

it("runs OpenTelemetry's HTTP and Knex instrumentation, and does not trace its own uploads", async () => {
  const { spans, url } = await httpSink();
  const { stderr } = await runProgram(
    withTracer(
      { otlpEndpoint: url },
      `tracer.register();
      const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
      const { KnexInstrumentation } = require('@opentelemetry/instrumentation-knex');
      require('@opentelemetry/instrumentation').registerInstrumentations({
        instrumentations: [new HttpInstrumentation(), new KnexInstrumentation()],
      });
      const http = require('node:http');
      const knex = require('knex')({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
      const server = http.createServer(async (request, response) => {
        await tracer.trace('by OpenTracing', () => knex.raw('select 1'));
        response.end();
      });
      server.listen(0, '127.0.0.1', () => {
        http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (response) => {
          response.resume().on('close', async () => {
            for (let round = 0; round < 3; round++) await tracer.flush();
            server.close();
            await knex.destroy();
          });
        });
      });`,
    ),
  );
  expect(stderr).toBe('');
  const chain = [spans.find(({ parentSpanId }) => parentSpanId === '')];
  while (chain.length < spans.length)
    chain.push(spans.find(({ parentSpanId }) => parentSpanId === chain.at(-1)?.spanId));
  expect(chain.map((span) => [span?.scope.name, span?.kind])).toEqual([
    ['@opentelemetry/instrumentation-http', SpanKind.client],
    ['@opentelemetry/instrumentation-http', SpanKind.server],
    ['', SpanKind.unspecified],
    ['@opentelemetry/instrumentation-knex', SpanKind.client],
  ]);
});
