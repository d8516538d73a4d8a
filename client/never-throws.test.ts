import * as api from '@opentelemetry/api';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { httpSink, udpSink } from '../test/support/sockets';
import { watchedTracer } from '../test/support/tracers';

const refuse = () => {
  throw new Error('touched');
};
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const circular: any = { list: [] };
circular.list.push(circular);
/** Wrapped, because fast-check would touch them itself. */
const HOSTILE = [
  new Proxy({}, { get: refuse, has: refuse, ownKeys: refuse, getPrototypeOf: refuse }),
  new Proxy([], { get: refuse }),
  revoked.proxy,
  circular,
  { toString: refuse, toJSON: refuse, valueOf: refuse },
  Object.create(null),
  Symbol('s'),
  refuse,
  new Error('plain'),
  new Date(Number.NaN),
  2n ** 70n,
  [1n, Symbol('s')],
].map((value) => () => value);

const values = fc.oneof(
  fc.constantFrom(...HOSTILE),
  fc.anything({ withBigInt: true, withTypedArray: true, maxDepth: 1 }).map((value) => () => value),
);
const SPAN_METHODS =
  'setTag addTags log logEvent setOperationName setBaggageItem getBaggageItem setAttribute setAttributes addEvent addLink addLinks setStatus updateName recordException finish end'.split(
    ' ',
  );
const OPTIONS = [
  'childOf',
  'references',
  'tags',
  'startTime',
  'kind',
  'attributes',
  'links',
  'root',
];

it.each(['UDP', 'OTLP'])(
  'takes any value anywhere, and still sends every span by %s',
  async (way) => {
    const sink: any = way === 'UDP' ? await udpSink() : await httpSink();
    const reporter =
      way === 'UDP' ? { agentHost: '127.0.0.1', agentPort: sink.port } : { otlpEndpoint: sink.url };
    const { tracer, counts } = watchedTracer({ reporter });
    tracer.register({ api });
    const starters: any[] = [tracer, api.trace.getTracer('a')];
    const calls = fc.array(fc.tuple(fc.constantFrom(...SPAN_METHODS), values, values, values), {
      maxLength: 6,
    });
    fc.assert(
      fc.property(
        fc.nat(1),
        fc.constantFrom(...OPTIONS),
        values,
        values,
        calls,
        (starter, option, first, second, steps) => {
          starters[starter].startSpan(first(), second(), first()).end();
          tracer
            .buildSpan(first())
            .asChildOf(first())
            .withTag(first(), second())
            .withStartTimestamp(first())
            .start()
            .end();
          const span = starters[starter].startSpan(first(), { [option]: second() });
          for (const [method, ...words] of steps) span[method](...words.map((word) => word()));
          for (const format of ['http_headers', 'text_map', 'binary']) {
            tracer.inject(second(), format, {});
            tracer.extract(format, first());
          }
          tracer.scopeManager.activate(first(), () =>
            starters[starter].startSpan('under it').end(),
          );
          span.finish();
        },
      ),
      { numRuns: 600 },
    );
    await tracer.flush();
    expect(counts.finished_spans).toBe(2400);
    await expect.poll(() => sink.spans.length).toBe(2400);
  },
);
