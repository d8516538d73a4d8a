import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import jaeger from 'jaeger-client';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import * as spanline from '../../client/index';
import { userProject } from '../support/programs';
import { cleanUp, ROOT } from '../support/spanline';

afterAll(cleanUp);

/** An app as it was written for jaeger-client and @types/jaeger-client. */
const APP = `
  import {
    type Extractor, type Injector, initTracer, initTracerFromEnv, type JaegerTracer, type Logger,
    PrometheusMetricsFactory, type Reporter, TextMapCodec, type TracingConfig, type TracingOptions,
    ZipkinB3TextMapCodec,
  } from 'jaeger-client';
  import * as opentracing from 'opentracing';
  import * as promClient from 'prom-client';

  class Names implements Reporter {
    readonly spans: opentracing.Span[] = [];
    report(span: opentracing.Span): void { this.spans.push(span); }
    close(callback?: () => void): void { callback?.(); }
    setProcess(serviceName: string, tags: any): void {}
  }

  const reporter = new Names();
  const logger: Logger = { info() {}, error: console.error };
  const config: TracingConfig = { serviceName: 'shop', sampler: { type: 'const', param: 1 } };
  // @types/jaeger-client has the types of an older prom-client.
  const metrics = new PrometheusMetricsFactory(promClient as any, 'shop');
  const options: TracingOptions = { reporter, logger, metrics, tags: { version: 1 } };
  const tracer = initTracer(config, options);
  const disabled: JaegerTracer = initTracerFromEnv({ disable: true }, {});
  opentracing.initGlobalTracer(tracer);

  const codec: Injector & Extractor = new ZipkinB3TextMapCodec({ urlEncoding: true });
  tracer.registerInjector('b3', codec);
  tracer.registerExtractor('own', new TextMapCodec({ contextKey: 'ids' }));

  function child(parent: opentracing.Span): opentracing.Span {
    return opentracing.globalTracer().startSpan('child', { childOf: parent });
  }

  // Variables whose types are inferred from the tracer, and which then get OpenTracing's.
  let span = tracer.startSpan('root');
  let tagged = tracer.startSpan('tagged').setTag('a', 1).log({ event: 'b' });
  const open = [tracer.startSpan('listed')];
  const state = { current: tracer.startSpan('held') };
  let context = span.context();
  let owner = span.tracer();
  let parent = tracer.extract(opentracing.FORMAT_HTTP_HEADERS, {});
  const start = (name: string) => tracer.startSpan(name, { childOf: parent ?? undefined });
  let started: ReturnType<typeof start> = start('started');
  open.push(span, tagged, state.current, started);

  span = tagged = state.current = started = child(span);
  open.push(child(span));
  context = parent = child(span).context();
  owner = opentracing.globalTracer();

  const headers: Record<string, string> = {};
  tracer.inject(context, 'b3', headers);
  for (const each of [...open, span]) each.finish();
  tracer.close(() => console.log(reporter.spans.length, Object.keys(headers).sort().join()));`;

/** What the release's types allowed, and these must still allow. */
const OWN_TYPES = `
  import { context, trace } from '@opentelemetry/api';
  import { initTracer, type JaegerTracer, type Span, type SpanContext, Tracer } from 'spanline-client';
  import { instrumentFetch } from 'spanline-client/middleware';

  const tracer = initTracer({ serviceName: 'shop' }, { logger: console });
  instrumentFetch(tracer);
  const loose = tracer.startSpan('a');
  loose.setAttribute('id', loose.context().traceIdStr).end();
  tracer.scopeManager.activate(loose, () => tracer.trace('b', { childOf: loose }, (span) => span.end()));
  const asked: Span = tracer.startSpan('a');
  const ids: SpanContext = loose.context();
  const found: SpanContext | null = tracer.extract('text_map', {});
  trace.setSpan(context.active(), loose);
  const parent = tracer.extract('text_map', {});
  const passed: [Span, SpanContext | null] = [loose, parent];
  const renamed: JaegerTracer = new Tracer('shop');
  const own = renamed.startSpan('a');
  own satisfies Span;

  const declared: Tracer = tracer;
  const exact = [declared, initTracer({}), initTracer({}, { propagators: ['w3c'] })] as const;
  const spans = [exact[0].startSpan('a'), exact[1].startSpan('a'), exact[2].startSpan('a')];
  spans satisfies Span[];
  // @ts-expect-error None of them is \`any\`.
  void spans[0].noSuchMember;`;

/** Compiles an app strictly, and returns what the compiler says and a way to run it. */
async function compile(source: string) {
  const cwd = userProject();
  writeFileSync(join(cwd, 'app.cts'), source);
  const node = (...words: string[]) =>
    promisify(execFile)(process.execPath, words, { cwd }).then(
      ({ stdout, stderr }) => stdout + stderr,
      ({ stdout, message }) => stdout || message,
    );
  const flags = ['--strict', '--skipLibCheck', '--module', 'node20', '--types', 'node'];
  const errors = await node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'app.cts');
  return { errors, run: () => node('app.cjs') };
}

it.each(['jaeger-client', 'spanline-client'])('compiles and runs one app on %s', async (name) => {
  const { errors, run } = await compile(APP.replace('jaeger-client', name));
  expect(errors).toBe('');
  expect(await run()).toBe('7 x-b3-parentspanid,x-b3-sampled,x-b3-spanid,x-b3-traceid\n');
});

it("keeps Spanline's own members and exact types within reach", async () => {
  expect((await compile(OWN_TYPES)).errors).toBe('');
});

it('differs as the guide says on a parent id of zero, and on a faked Date', () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const outcomeOn = (client: any) => {
    const tracer = new client.Tracer('a', new client.NoopReporter(), new client.ConstSampler(true));
    const childOf = tracer.extract('text_map', { 'uber-trace-id': 'abc:0:0:1' });
    const continues = /^0*abc$/.test(tracer.startSpan('a', { childOf }).context().traceIdStr);
    const sampler = new client.RateLimitingSampler(0.001);
    while (sampler.isSampled('a', {}));
    vi.setSystemTime(Date.now() + 86_400_000);
    return { continues, refills: sampler.isSampled('a', {}) };
  };
  expect(outcomeOn(jaeger)).toEqual({ continues: true, refills: true });
  expect(outcomeOn(spanline)).toEqual({ continues: false, refills: false });
});
