import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { BasicTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { initTracer } from '../../client';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';

const data = temporaryFolder();
let server: Spanline;

// Each tracer records the same two errors in its own way.
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', data]);
  const ours = initTracer({
    serviceName: 'ours',
    sampler: { type: 'const', param: 1 },
    reporter: { collectorEndpoint: server.url(14268, '/api/traces') },
  });
  const exporter = new OTLPTraceExporter({ url: server.url(4318, '/v1/traces') });
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  for (const error of [new TypeError('boom'), new RangeError('far')]) {
    await ours.trace(`ours ${error.name}`, () => Promise.reject(error)).catch(() => {});
    const span = provider.getTracer('shop').startSpan(`otel ${error.name}`);
    span.recordException(error);
    span.end();
  }
  await Promise.all([new Promise<void>((resolve) => ours.close(resolve)), provider.shutdown()]);
});
afterAll(cleanUp);

it.each([
  'exception.type=TypeError',
  'exception.message=boom',
  'exception.stacktrace="TypeError: boom*exceptions.test*"',
])('finds the errors of both tracers by %s', async (query) => {
  const { traces } = await server.api(`/api/search?q=${encodeURIComponent(query)}`);
  expect(traces.map(({ rootOperation }) => rootOperation).sort()).toEqual([
    'otel TypeError',
    'ours TypeError',
  ]);
});

it("finds our tracer's by Jaeger's search for a tag", async () => {
  const tags = encodeURIComponent('{"exception.type":"TypeError"}');
  const { data } = await server.api(`/api/traces?service=ours&tags=${tags}`);
  expect(data.map(({ spans }) => spans[0].operationName)).toEqual(['ours TypeError']);
});

it('counts them with the SQL in the docs', () => {
  const page = readFileSync(join(ROOT, 'docs/guides/terminal.md'), 'utf8');
  const [input] = /^-- Exceptions.*?;$/ms.exec(page);
  const command = [join(ROOT, 'dist/cli/main.js'), 'sql', '--data', data, '--json'];
  const rows = JSON.parse(execFileSync(process.execPath, command, { input, encoding: 'utf8' }));
  expect(rows.sort((a, b) => a.type.localeCompare(b.type))).toEqual([
    { type: 'RangeError', message: 'far', times: 2 },
    { type: 'TypeError', message: 'boom', times: 2 },
  ]);
});
