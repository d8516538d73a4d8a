import { expect, it } from 'vitest';
import { injectMessageHeaders } from '../../middleware/message-headers';
import { InMemoryReporter } from '../../reporters/local-reporters';
import { ConstSampler } from '../../samplers/const-sampler';
import type { Span } from '../../span/span';
import { Tracer } from '../../tracer';
import { Hooks } from '../hooks';
import { type Delivery, startConsuming, timestampOf } from './consumer';
import { Send } from './producer';

const tracer = new Tracer('shop', new InMemoryReporter(), new ConstSampler(true));
const hooks = new Hooks('queue', tracer, { capturesMessageContent: false });
const orders = { system: 'kafka', name: 'orders' };

const consume = (deliveries: Delivery[]) =>
  startConsuming(hooks, 'process', orders, deliveries).span;
const sentBy = (span: Span) => ({ headers: injectMessageHeaders(tracer, {}, span) });
const traceOf = (span: Span) => span.context().toTraceId();
const parentOf = (span: Span) => span.context().parentIdStr;

function queueTimeOf({ tags }: Span): number | undefined {
  const at = tags.indexOf('messaging.message.queue_time_ms');
  return at < 0 ? undefined : Number(tags[at + 1]);
}

it('makes a batch from one producer its child', () => {
  const producer = tracer.startSpan('send');
  const span = consume([sentBy(producer), {}, sentBy(producer)]);
  expect([parentOf(span), span.references]).toEqual([producer.context().toSpanId(), []]);
});

it('links a batch to its first 128 producers, in a trace of its own', () => {
  const producers = Array.from({ length: 200 }, () => tracer.startSpan('send'));
  const span = tracer.trace('poll', () => consume(producers.map(sentBy)));
  expect(parentOf(span)).toBeFalsy();
  expect(span.references.map(({ ids }) => ids.toTraceId())).toEqual(
    producers.slice(0, 128).map(traceOf),
  );
});

it.each([undefined, { 'uber-trace-id': 'nonsense' }])(
  'starts a trace for the headers %j',
  (headers) => {
    expect(parentOf(tracer.trace('poll', () => consume([{ headers }])))).toBeFalsy();
  },
);

it('gives the longest wait of a batch, and never a negative one', () => {
  const ago = (ms: number) => ({ queuedAtMs: Date.now() - ms });
  expect(queueTimeOf(consume([ago(10), {}, ago(60_000)]))).toBeGreaterThanOrEqual(60_000);
  expect(queueTimeOf(consume([ago(-60_000)]))).toBe(0);
  expect(queueTimeOf(consume([{}]))).toBeUndefined();
});

it('reads only a positive number as a time', () => {
  const values = [Buffer.from('17'), 17, '-1', '', 'soon', 'Infinity', undefined];
  expect(values.map(timestampOf)).toEqual([17, 17, ...Array(5).fill(undefined)]);
});

it("puts the producer's span in place of the context that the app injected in the same trace", () => {
  tracer.trace('request', () => {
    const headers = Object.freeze(injectMessageHeaders(tracer, { mine: 'a' }));
    const send = new Send(hooks, orders, { headers });
    const sent = send.headersFor(headers);
    expect(sent.mine).toBe('a');
    expect(parentOf(consume([{ headers: sent }]))).toBe(send.operation.span.context().toSpanId());
  });
});

it('keeps a message in the trace that the app has named for it', () => {
  const stored = tracer.startSpan('write to outbox');
  const { headers } = sentBy(stored);
  const relay = () => new Send(hooks, orders, { headers });
  expect(traceOf(relay().operation.span)).toBe(traceOf(stored));
  expect(tracer.trace('relay', relay).headersFor(headers)).toEqual(headers);
});
