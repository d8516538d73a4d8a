import jaeger from 'jaeger-client';
import JaegerMetrics from 'jaeger-client/dist/src/metrics/metrics';
import JaegerUdpSender from 'jaeger-client/dist/src/reporters/udp_sender';
import * as promClient from 'prom-client';
import { afterAll, describe, expect, it } from 'vitest';
import * as spanline from '../../client/index';
import { runProgram } from '../support/programs';
import { udpSink } from '../support/sockets';
import { cleanUp } from '../support/spanline';
import { countingMetrics } from '../support/tracers';

afterAll(cleanUp);

const { FORMAT_HTTP_HEADERS: HTTP, FORMAT_TEXT_MAP: TEXT } = spanline.opentracing;
const START = 1_700_000_000_000;
const ALL = { type: 'const', param: 1 };
const NONE = { type: 'const', param: 0 };
const INCOMING = { 'uber-trace-id': 'd0fd2d2aa465217a36a7750ab74511ac:9a60846c429bf918:0:1' };

/** Each program returns the headers that it made, or anything else that must be the same. */
const PROGRAMS: Record<
  string,
  { sampler?: object; options?: object; run(tracer: any, client: any): unknown }
> = {
  'tags and logs of every type': {
    run(tracer) {
      const span = tracer.startSpan('first', { startTime: START, tags: { early: 'yes' } });
      span.addTags({ text: 'é✓', whole: 200, part: 1.5, flag: false, bytes: Buffer.from('hi') });
      span.setTag('object', { a: [1, 'b'] }).setTag('list', [1, 2]);
      span.setTag('error', true).setOperationName('second');
      span.log({ event: 'done', count: 3 }, START + 1);
      span.logEvent('legacy', 'payload');
      span.finish(START + 2.5);
      return [
        span.operationName,
        span.serviceName,
        span._startTime,
        span._duration,
        span._operationName,
      ];
    },
  },
  'parents and references': {
    run(tracer, { opentracing }) {
      const [a, b] = [tracer.startSpan('a'), tracer.startSpan('b')];
      const [after, under] = [
        opentracing.followsFrom(a.context()),
        opentracing.childOf(b.context()),
      ];
      const others = [
        tracer.startSpan('by span', { childOf: a }),
        tracer.startSpan('by context', { childOf: a.context() }),
        tracer.startSpan('follows', { references: [after] }),
        tracer.startSpan('both', { references: [after, under] }),
      ];
      for (const span of [a, b, ...others]) span.finish();
    },
  },
  'baggage there and back': {
    run(tracer) {
      const span = tracer
        .startSpan('out')
        .setBaggageItem('User_Id', 'a b,é')
        .setBaggageItem('k', 'x'.repeat(3000));
      span.setBaggageItem('k', 'again');
      const [http, text] = [{}, {}];
      tracer.inject(span, HTTP, http);
      tracer.inject(span.context(), TEXT, text);
      const child = tracer.startSpan('in', {
        childOf: tracer.extract(HTTP, http),
        tags: { 'span.kind': 'server' },
      });
      for (const each of [child, span]) each.finish();
      return [http, text, child.getBaggageItem('user-id'), child.context().baggage];
    },
  },
  "a caller's decision, and all 128 bits of its id": {
    sampler: NONE,
    run(tracer) {
      const span = tracer.startSpan('in', { childOf: tracer.extract(HTTP, INCOMING) });
      const headers = {};
      tracer.inject(span, HTTP, headers);
      span.finish();
      return [
        headers,
        span.context().traceId,
        span.context().isSampled(),
        tracer.extract(HTTP, { 'uber-trace-id': 'no' }).isValid,
      ];
    },
  },
  'forced and debug traces': {
    sampler: NONE,
    run(tracer) {
      const debug = tracer.extract(HTTP, {
        'jaeger-debug-id': 'ticket-7',
        'jaeger-baggage': 'a=1, b=2',
      });
      const spans = [
        tracer.startSpan('debug', { childOf: debug }),
        tracer.startSpan('forced', { tags: { other: 1, 'sampling.priority': 1 } }),
        tracer
          .startSpan('refused', { childOf: tracer.extract(HTTP, INCOMING) })
          .setTag('sampling.priority', 0),
        tracer.startSpan('not sampled'),
      ];
      for (const span of spans) span.finish();
      return spans.map((span) => [
        span.context().flags,
        span.context().isDebug(),
        span.context().baggage,
      ]);
    },
  },
  'shared spans, wide ids and other header names': {
    options: {
      shareRpcSpan: true,
      traceId128bit: true,
      contextKey: 'X-Trace',
      baggagePrefix: 'X-Ctx-',
    },
    run(tracer) {
      const call = tracer
        .startSpan('call', { childOf: tracer.startSpan('root') })
        .setBaggageItem('a', '1');
      const headers = {};
      tracer.inject(call, HTTP, headers);
      tracer
        .startSpan('serve', {
          childOf: tracer.extract(HTTP, headers),
          tags: { 'span.kind': 'server' },
        })
        .finish();
      call.finish();
      return [headers, call.context().traceId.length];
    },
  },
  'B3 through its codec': {
    run(tracer, client) {
      const codec = new client.ZipkinB3TextMapCodec({ urlEncoding: true });
      tracer.registerInjector(HTTP, codec);
      tracer.registerExtractor(HTTP, codec);
      return [{ 'X-B3-Sampled': '1' }, { 'X-B3-Sampled': '0' }, { 'X-B3-Flags': '1' }].map(
        (state) => {
          const incoming = {
            'X-B3-TraceId': '463ac35c9f6413ad',
            'X-B3-SpanId': 'a2fb4a1d1a96d312',
            'uberctx-a': 'b%20c',
            ...state,
          };
          const span = tracer.startSpan('in', { childOf: tracer.extract(HTTP, incoming) });
          const headers = {};
          tracer.inject(span, HTTP, headers);
          span.finish();
          return Object.entries(headers).sort();
        },
      );
    },
  },
  'a custom codec that builds its context by hand': {
    run(tracer, client) {
      tracer.registerExtractor('mine', {
        extract([traceId, spanId]) {
          const context = new client.SpanContext(
            Buffer.from(traceId, 'hex'),
            Buffer.from(spanId, 'hex'),
          );
          context.flags = 1;
          context.baggage = { from: 'codec' };
          return context;
        },
      });
      const span = tracer.startSpan('in', {
        childOf: tracer.extract('mine', ['463ac35c9f6413ad', 'a2fb4a1d1a96d312']),
      });
      span.finish();
      return [
        span.getBaggageItem('from'),
        client.TestUtils.getTags(span.setTag('late', 1), ['none']),
      ];
    },
  },
};

/** Runs a program, and gives what arrived over UDP, with random ids replaced by their order. */
async function outcomeOn(client: any, { sampler = ALL, options, run }: (typeof PROGRAMS)[string]) {
  const sink = await udpSink();
  const { counts, metrics } = countingMetrics();
  const config = {
    serviceName: 'shop',
    sampler,
    reporter: { agentHost: '127.0.0.1', agentPort: sink.port },
  };
  const tracer = client.initTracer(config, { ...options, metrics, tags: { region: 'eu' } });
  const result = run(tracer, client);
  await new Promise((resolve) => tracer.close(resolve));
  await expect.poll(() => sink.spans.length).toBe(counts.finished_spans);
  delete counts.reporter_queue_length; // jaeger-client never sets it

  const spans = sink.spans.map(
    ({ resource, startTimeNs, endTimeNs, events, attributes, ...rest }) => {
      const given = (time: bigint) =>
        time / 1_000_000_000n === BigInt(START / 1000) ? time : 'now';
      const process = resource.attributes.map(({ key, value }) => [
        key,
        /uuid|version|^ip$/.test(key) ? typeof value : value,
      ]);
      const timed = events.map((event) => ({ ...event, timeNs: given(event.timeNs) }));
      const times = [given(startTimeNs), given(endTimeNs)];
      return { ...rest, attributes, service: resource.serviceName, process, times, timed };
    },
  );
  const seen: string[] = [];
  const text = JSON.stringify(
    { spans, result, counts: Object.entries(counts).sort() },
    (_, value) => (typeof value === 'bigint' ? `${value}n` : value),
    1,
  );
  return text.replace(/(?<=[":])[\da-f]{12,32}(?=[":])/g, (digits) => {
    const id = digits.replace(/^0+/, '');
    if (!seen.includes(id)) seen.push(id);
    return `id${seen.indexOf(id)}`;
  });
}

describe('one program on both clients gives the same spans, headers and metrics', () => {
  it.each(Object.keys(PROGRAMS))('%s', async (name) => {
    const ours = await outcomeOn(spanline, PROGRAMS[name]);
    expect(ours).toContain('"service": "shop"');
    expect(ours).toBe(await outcomeOn(jaeger, PROGRAMS[name]));
  });
});

it('has every export and every public member of jaeger-client, but for TChannelBridge', () => {
  const missing = (theirs: object, ours: object) =>
    Object.getOwnPropertyNames(theirs).filter((name) => !name.startsWith('_') && !(name in ours));
  expect(missing(jaeger, spanline)).toEqual(['TChannelBridge']);
  const all = [...Object.entries<any>(jaeger), ...Object.entries<any>(jaeger.experimental)];
  const lacking = all.flatMap(([name, theirs]) => {
    const ours = { ...spanline, ...spanline.experimental }[name];
    if (!ours || !theirs.prototype) return [];
    const statics = missing(theirs, ours).filter(
      (key) => !['length', 'name', 'prototype'].includes(key),
    );
    return [...statics, ...missing(theirs.prototype, ours.prototype ?? {})].map(
      (key) => `${name}.${key}`,
    );
  });
  expect(lacking).toEqual([]);
});

it('gives prom-client the same series, and lets a second tracer share them', async () => {
  const seriesOn = async (client: any, tracers: number) => {
    promClient.register.clear();
    for (let made = 0; made < tracers; made++) {
      const metrics = new client.PrometheusMetricsFactory(promClient, 'shop');
      const tracer = client.initTracer(
        { serviceName: 'a', sampler: ALL },
        { metrics, reporter: new client.NoopReporter() },
      );
      for (let span = 0; span < 2 / tracers; span++) tracer.startSpan('a').finish();
    }
    return (await promClient.register.metrics()).split('\n').sort();
  };
  const ours = await seriesOn(spanline, 2);
  expect(ours).toContain('shop_jaeger:traces{state="started",sampled="y"} 2');
  expect(ours).toEqual(await seriesOn(jaeger, 1));
});

it.each([
  ['reporter', (sender: unknown) => new jaeger.RemoteReporter(sender)],
  ['sender', (sender: any) => new spanline.RemoteReporter(sender)],
])("works with jaeger-client's own %s", async (_, reporterOn) => {
  const sink = await udpSink();
  const Sender = (JaegerUdpSender as any).default ?? JaegerUdpSender;
  const reporter = reporterOn(new Sender({ host: '127.0.0.1', port: sink.port }));
  const tracer = new spanline.Tracer('shop', reporter, new spanline.ConstSampler(true));
  const parent = tracer.extract(HTTP, INCOMING) as any;
  const references = [spanline.opentracing.followsFrom(parent)];
  tracer
    .startSpan('mixed', { references, startTime: START, tags: { a: 1.5, b: 'c' } })
    .log({ event: 'e' })
    .finish(START + 1);
  await tracer.close();
  await expect
    .poll(() => sink.spans)
    .toMatchObject([
      {
        name: 'mixed',
        traceId: 'd0fd2d2aa465217a36a7750ab74511ac',
        endTimeNs: BigInt(START + 1) * 1_000_000n,
        attributes: [
          { key: 'a', value: 1.5 },
          { key: 'b', value: 'c' },
        ],
        events: [{ name: 'e' }],
        links: [{ spanId: '9a60846c429bf918' }],
      },
    ]);
});

it.each([
  `const UDPSender = require('spanline-client/dist/src/reporters/udp_sender').default;
   const HTTPSender = require('spanline-client/dist/src/reporters/http_sender.js').default;
   const { Tracer, RemoteReporter, ConstSampler } = require('spanline-client');`,
  `import UDPSender from 'spanline-client/dist/src/reporters/udp_sender.js';
   import HTTPSender from 'spanline-client/dist/src/reporters/http_sender';
   import { Tracer, RemoteReporter, ConstSampler } from 'spanline-client';`,
])('has the senders at their deep paths (%#)', async (imports) => {
  const sink = await udpSink();
  const { stdout } = await runProgram(`${imports}
    const reporter = new RemoteReporter(new UDPSender({ host: '127.0.0.1', port: ${sink.port} }));
    new Tracer('by hand', reporter, new ConstSampler(true)).startSpan('deep').finish();
    console.log(HTTPSender.name);`);
  expect(stdout).toBe('HTTPSender\n');
  await expect.poll(() => sink.spans.map(({ name }) => name)).toEqual(['deep']);
});

it("counts into jaeger-client's own Metrics object", () => {
  const { counts, metrics: factory } = countingMetrics();
  const metrics = new ((JaegerMetrics as any).default ?? JaegerMetrics)(factory);
  const sampler = new spanline.ConstSampler(true);
  new spanline.Tracer('a', undefined, sampler, { metrics }).startSpan('a').finish();
  expect(counts.finished_spans).toBe(1);
});

it('has every method when disabled, and leaves no mark', async () => {
  const tracer = spanline.initTracer({ disable: true });
  const headers = {};
  const sampled = tracer.trace('a', { childOf: tracer.extract(HTTP, INCOMING) }, (span) => {
    tracer.inject(span, HTTP, headers);
    return span.context().isSampled();
  });
  expect([sampled, headers, tracer.register()]).toEqual([false, {}, false]);
  await tracer.close();
});

it("leaves a span's context as it is, whatever is assigned to it", () => {
  const context = new spanline.Tracer('a').startSpan('a').context();
  Object.assign(context, { baggage: { a: '1' }, flags: 3, debugId: 'x' });
  expect([context.baggage, context.flags, context.debugId]).toEqual([{}, 0, '']);
});

it('lets a span and its context be written as JSON', () => {
  const tracer = new spanline.Tracer('a');
  const span = tracer.startSpan('in', { childOf: tracer.extract(HTTP, INCOMING) });
  span.setTag('id', 1n).setBaggageItem('user', 'ann');
  const ids = {
    traceId: 'd0fd2d2aa465217a36a7750ab74511ac',
    spanId: span.context().toSpanId(),
    parentId: '9a60846c429bf918',
    flags: 1,
    baggage: { user: 'ann' },
  };
  expect(JSON.parse(JSON.stringify([span.context(), span]))).toEqual([
    ids,
    { operationName: 'in', ...ids },
  ]);
});

it('takes traceId128bit and shareRpcSpan from the config, where its types have them', () => {
  const config = { serviceName: 'a', sampler: ALL, traceId128bit: true, shareRpcSpan: true };
  const idsWith = (options: object) => {
    const reporter = new spanline.NoopReporter();
    const tracer = spanline.initTracer(config, { reporter, ...options });
    const childOf = tracer.extract(HTTP, INCOMING);
    const server = tracer.startSpan('in', { childOf, tags: { 'span.kind': 'server' } });
    const isShared = server.context().toSpanId() === childOf?.toSpanId();
    return [tracer.startSpan('root').context().toTraceId().length, isShared];
  };
  expect(idsWith({})).toEqual([32, true]);
  expect(idsWith({ traceId128bit: false, shareRpcSpan: false })).toEqual([16, false]);
});
