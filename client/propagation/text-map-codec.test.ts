import { validateHeaderName, validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { FORMAT_HTTP_HEADERS, FORMAT_TEXT_MAP } from 'opentracing';
import { expect, it } from 'vitest';
import { shortTraceId } from '../../proto/ids';
import { spanIds, texts, traceIds } from '../../test/support/arbitraries';
import { recordingTracer } from '../../test/support/tracers';
import { SpanContext } from '../span/span-context';

const extract = (headers: unknown) =>
  recordingTracer().tracer.extract(FORMAT_HTTP_HEADERS, headers) as SpanContext;

it.each([FORMAT_HTTP_HEADERS, FORMAT_TEXT_MAP])('extracts from %s what it injects', (format) => {
  const { tracer } = recordingTracer();
  const baggages = fc.dictionary(fc.stringMatching(/^[a-z0-9.-]+$/), texts);
  fc.assert(
    fc.property(
      traceIds,
      spanIds,
      spanIds,
      fc.nat(255),
      baggages,
      (trace, span, parent, flags, baggage) => {
        const carrier = {};
        tracer.inject(
          SpanContext.withStringIds(trace, span, parent, flags, baggage),
          format,
          carrier,
        );
        const context = tracer.extract(format, carrier);
        expect(String(context)).toBe(
          `${shortTraceId(trace)}:${span}:${parent}:${flags.toString(16)}`,
        );
        expect(context?.baggage).toEqual(baggage);
      },
    ),
  );
});

it('injects only headers that Node accepts, whatever the baggage', () => {
  const { tracer } = recordingTracer();
  const anyUnits = fc.array(fc.nat(0xffff)).map((units) => String.fromCharCode(...units));
  fc.assert(
    fc.property(fc.oneof(texts, fc.constant('key')), anyUnits, (key, value) => {
      const headers: Record<string, string> = {};
      tracer.inject(
        tracer.startSpan('a').setBaggageItem(key, `${value}\n\ud800`),
        FORMAT_HTTP_HEADERS,
        headers,
      );
      expect(Object.keys(headers).length).toBeGreaterThanOrEqual(key === 'key' ? 2 : 1);
      for (const [name, text] of Object.entries(headers)) {
        validateHeaderName(name);
        validateHeaderValue(name, text);
      }
    }),
  );
});

it('extracts from any carrier without throwing', () => {
  const { tracer, errors } = recordingTracer();
  const names = fc.constantFrom('uber-trace-id', 'uberctx-a', 'jaeger-baggage', 'jaeger-debug-id');
  fc.assert(
    fc.property(fc.oneof(fc.dictionary(names, fc.anything()), fc.anything()), (carrier) => {
      expect(tracer.extract(FORMAT_HTTP_HEADERS, carrier)).toBeInstanceOf(SpanContext);
    }),
  );
  expect(errors).toEqual([]);
});

it.each([
  ['abc:def:0:1', '0000000000000abc:0000000000000def:0:1'],
  ['ABC%3ADEF%3A1%3A3', '0000000000000abc:0000000000000def:0000000000000001:3'],
  [
    '7096c3e501cfcd70ffeb10e0c5874fe:1:0:1',
    '07096c3e501cfcd70ffeb10e0c5874fe:0000000000000001:0:1',
  ],
  ['a:b:0:1, c:d:0:1', '000000000000000a:000000000000000b:0:1'],
  [Buffer.from('a:b:0:0'), '000000000000000a:000000000000000b:0:0'],
])('reads the header %s', (value, expected) => {
  expect(String(extract({ 'Uber-Trace-Id': value }))).toBe(expected);
});

it.each(['', 'a:b:0', '0:b:0:1', 'a:0:0:1', 'ag:b:0:1', `${'a'.repeat(33)}:b:0:1`])(
  'counts the header %j as malformed, and still gives the baggage',
  (value) => {
    const { tracer, counts } = recordingTracer();
    const context = tracer.extract(FORMAT_HTTP_HEADERS, {
      'uber-trace-id': value,
      'uberctx-a': '1',
    });
    expect([context?.isValid, context?.baggage]).toEqual([false, { a: '1' }]);
    expect(counts.span_context_decoding_errors).toBe(1);
  },
);

it('keeps all 128 bits of a trace id it did not create', () => {
  const traceId = '7ca373f7c7e0f17df9965485593768ce';
  const childOf = extract({ 'uber-trace-id': `${traceId}:1:0:1` });
  expect(recordingTracer().tracer.startSpan('a', { childOf }).context().toTraceId()).toBe(traceId);
});

it('lets a bad percent escape spoil only its own entry', () => {
  const headers = {
    'uberctx-x': '%3G',
    'jaeger-baggage': 'a=1%20,bad=va%lue, b=c=d',
    'uberctx-__proto__': 'p',
  };
  expect(Object.entries(extract(headers).baggage)).toEqual([
    ['x', '%3G'],
    ['a', '1 '],
    ['bad', 'va%lue'],
    ['b', 'c=d'],
    ['__proto__', 'p'],
  ]);
});
