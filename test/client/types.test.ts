import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, it } from 'vitest';
import { userProject } from '../support/programs';
import { cleanUp, ROOT } from '../support/spanline';

afterAll(cleanUp);

/** What @types/jaeger-client allows, and spans that are typed by either API. */
const PROGRAM = `
  import { trace } from '@opentelemetry/api';
  import * as opentracing from 'opentracing';
  import * as client from 'spanline-client';
  import HTTPSender from 'spanline-client/dist/src/reporters/http_sender.js';
  import UDPSender from 'spanline-client/dist/src/reporters/udp_sender';
  import { injectMessageHeaders } from 'spanline-client/middleware';
  import 'spanline-client/register';

  const config: client.TracingConfig = {
    serviceName: process.env.NAME,
    traceId128bit: true,
    reporter: { username: process.env.USER, agentSocketType: { type: 'udp6' } },
  };
  const metrics: client.MetricsFactory = {
    createCounter: (): client.Counter => ({ increment() {} }),
    createGauge: (): client.Gauge => ({ update() {} }),
    createTimer: (): client.Timer => ({ record() {} }),
  };
  const tracer: client.JaegerTracer = client.initTracer(config, { metrics, tags: config });

  const options: client.TextMapCodecOptions & client.ZipkinB3TextMapCodecOptions = {};
  class Codec implements client.Injector, client.Extractor {
    inject(context: opentracing.SpanContext, carrier: client.TracingConfig) {
      new client.TextMapCodec(options).inject(context, carrier);
      new client.ZipkinB3TextMapCodec(options).inject(context, carrier);
    }
    extract(carrier: client.TracingConfig): opentracing.SpanContext | null {
      return new client.TextMapCodec(options).extract(carrier);
    }
  }
  tracer.registerExtractor('own', new Codec());
  tracer.registerInjector('own', { inject: (ids, carrier) => carrier.put(ids.traceIdStr) });

  const span: opentracing.Span = tracer.startSpan('a').addTags(config).log(new Error('b'));
  for (const each of [span, trace.getActiveSpan()]) {
    tracer.scopeManager.activate(each, () => tracer.scopeManager.bind(() => {}, each));
    tracer.inject(tracer.startSpan('c', { childOf: each }), 'own', {});
    injectMessageHeaders(tracer, {}, each);
  }

  const senders: (UDPSender | HTTPSender)[] = [new UDPSender(), new HTTPSender.default()];
  senders.map((sender) => new client.RemoteReporter(sender));`;

it('has types that a strict project accepts, its own declarations checked too', async () => {
  const cwd = userProject();
  const files = ['app.cts', 'app.mts'];
  for (const file of files) writeFileSync(join(cwd, file), PROGRAM);
  const strict = ['--strict', '--exactOptionalPropertyTypes'];
  const flags = ['--noEmit', ...strict, '--module', 'node20', '--types', 'node'];
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const checked = promisify(execFile)(process.execPath, [tsc, ...flags, ...files], { cwd });
  expect(await checked.catch(({ stdout }) => stdout)).toEqual({ stdout: '', stderr: '' });
});

it('gives the types of each entry point to projects that do not read exports', () => {
  const manifest = JSON.parse(readFileSync(join(ROOT, 'client/package.json'), 'utf8'));
  const subpaths = Object.entries<{ types: string }>(manifest.exports)
    .filter(([path]) => path !== '.' && path !== './package.json')
    .map(([path, { types }]) => [path.slice('./'.length), [types]]);
  expect(manifest.typesVersions['*']).toEqual(Object.fromEntries(subpaths));
});
