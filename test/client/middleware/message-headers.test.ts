import { context, propagation } from '@opentelemetry/api';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { extractMessageHeaders, injectMessageHeaders } from '../../../client/middleware/index';
import { recordingTracer } from '../../support/tracers';
import { traced } from './traced';

it.each<[string, (text: string) => unknown]>([
  ['text', (text) => text],
  ['bytes', (text) => Buffer.from(text)],
  ['repeated bytes', (text) => [Buffer.from(text), Buffer.from('other')]],
])('carries a trace and its baggage in headers that arrive as %s', (_, deliver) => {
  const { tracer } = traced();
  const producer = tracer.startSpan('send').setBaggageItem('who', 'Zoë 100%25');
  const shared = Object.freeze({ type: 'order' });
  const sent = tracer.scopeManager.activate(producer, () => injectMessageHeaders(tracer, shared));
  expect(sent.type).toBe('order');
  const arrived = Object.entries(sent).map(([name, value]) => [name, deliver(value)]);
  const context = extractMessageHeaders(tracer, Object.fromEntries(arrived));
  expect(context.toString()).toBe(producer.context().toString());
  expect(context.baggage).toEqual({ who: 'Zoë 100%25' });
});

it('injects the span it is given, and nothing when there is none', () => {
  const { tracer } = traced();
  const span = tracer.startSpan('send');
  expect(injectMessageHeaders(tracer, null, span)).toEqual({
    'uber-trace-id': `${span.context()}`,
  });
  expect(injectMessageHeaders(tracer)).toEqual({});
});

it('starts a new trace for a message with no context, whatever its headers are', () => {
  const { tracer } = traced();
  const value = fc.anything({ withTypedArray: true, withBigInt: true, withNullPrototype: true });
  const headers = fc.oneof(value, fc.record({ 'uber-trace-id': value, 'uberctx-a': value }));
  fc.assert(
    fc.property(headers, (given) => {
      const consumer = tracer.trace('poll', () =>
        tracer.startSpan('receive', { childOf: extractMessageHeaders(tracer, given as object) }),
      );
      expect(consumer.context().parentIdStr).toBeNull();
    }),
    { examples: [[undefined], [null], [{}]] },
  );
});

it('does not read a value of more than 16 KiB', () => {
  const headers = { 'uberctx-large': Buffer.alloc(16 * 1024 + 1), 'uberctx-small': 'a' };
  expect(extractMessageHeaders(traced().tracer, headers).baggage).toEqual({ small: 'a' });
});

it("passes on the baggage and the remote parent of OpenTelemetry's context", () => {
  const { tracer } = recordingTracer({}, { propagators: ['w3c'] });
  tracer.register();
  const injected = () => injectMessageHeaders(tracer);
  const incoming = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, baggage: 'a=1' };
  expect(context.with(propagation.extract(context.active(), incoming), injected)).toEqual(incoming);

  const baggage = propagation.createBaggage({ user: { value: 'ann' } });
  const headers = tracer.trace('send', () =>
    context.with(propagation.setBaggage(context.active(), baggage), injected),
  );
  expect(headers.baggage).toBe('user=ann');
});
