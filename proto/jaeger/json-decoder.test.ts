import fc from 'fast-check';
import { expect, it } from 'vitest';
import { damaged, spanLists } from '../../test/support/arbitraries';
import { DecodeError } from '../decode-error';
import { parseJson } from '../json/parse-json';
import { newResource, type Span, SpanKind, StatusCode } from '../span';
import { readJaegerProcess, readJaegerSpan } from './json-decoder';
import { toJsonTrace } from './json-encoder';

const textOf = (span: Span) => JSON.stringify(toJsonTrace([span]));
const read = (text: string) => readJaegerSpan(parseJson(text), newResource());

function readTrace(text: string | Uint8Array): Span {
  const trace = parseJson(text) as any;
  return readJaegerSpan(trace?.spans?.[0], readJaegerProcess(trace?.processes?.p1));
}

it('reads back all that the encoder says of any span', () => {
  fc.assert(
    fc.property(spanLists, ([span]) => {
      // A reference does not say whether it is a parent or a link, so the parent is settled first.
      const text = textOf({ ...span, parentSpanId: span.parentSpanId || span.spanId });
      expect(textOf(readTrace(text))).toBe(text);
    }),
  );
});

it('gives a span or a decode error for damaged JSON', () => {
  const files = spanLists.map(([span]) => Buffer.from(textOf(span)));
  const odd = fc.dictionary(
    fc.constantFrom('traceID', 'tags', 'logs', 'references', 'duration', 'flags', 'warnings'),
    fc.jsonValue(),
  );
  const inputs = fc.oneof(
    damaged(files),
    odd.map((span) => JSON.stringify({ spans: [span] })),
  );
  fc.assert(
    fc.property(inputs, (input) => {
      try {
        expect(readTrace(input).endTimeNs).toBeTypeOf('bigint');
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
    }),
  );
});

it('loses no digit, and takes values that are encoded as text or have no type', () => {
  const { attributes, kind, statusCode } = read(`{"startTime":1,"duration":1,"tags":[
    {"key":"a","type":"int64","value":780177723283783681},
    {"key":"b","type":"INT64","value":"-5"},
    {"key":"c","type":"float64","value":"-Inf"},
    {"key":"d","type":"float64","value":100000000000000000000},
    {"key":"e","type":"string","value":"567036784275220050"},
    {"key":"f","value":3}, {"key":"g","value":0.5},
    {"key":"span.kind","value":"client"}, {"key":"error","type":"bool","value":"true"}]}`);
  const values = [780177723283783681n, -5n, -Infinity, 1e20, '567036784275220050', 3n, 0.5];
  expect(attributes.map(({ value }) => value)).toEqual(values);
  expect([kind, statusCode]).toEqual([SpanKind.client, StatusCode.error]);
});

it("reads old Jaeger's parent field, and a duration that has wrapped", () => {
  const span = read('{"parentSpanID":"A","startTime":100,"duration":18446744073709551550}');
  expect(span).toMatchObject({ parentSpanId: '000000000000000a', endTimeNs: 34_000n });
});
