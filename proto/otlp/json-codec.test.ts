import fc from 'fast-check';
import { expect, it } from 'vitest';
import { damaged, spanLists } from '../../test/support/arbitraries';
import { DecodeError } from '../decode-error';
import type { Span } from '../span';
import { decodeOtlpJson } from './json-decoder';
import { otlpJsonPieces, toOtlpJson } from './json-encoder';
import { decodeOtlpProtobuf } from './protobuf-decoder';
import { encodeOtlpProtobuf } from './protobuf-encoder';

const encode = (spans: Span[]) => Buffer.from(JSON.stringify(toOtlpJson(spans)));
const decodeSpans = (...spans: object[]) =>
  decodeOtlpJson(Buffer.from(JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] })));
const IDS = { traceId: 'ab', spanId: 'cd' };

it('gives back every field of any span, with names in camel case or snake case', () => {
  fc.assert(
    fc.property(spanLists, fc.boolean(), (spans, snakeCase) => {
      const numbered = spans.map((span, index) => ({ ...span, droppedLinksCount: index }));
      const rename = (name: string) =>
        name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
      const text = encode(numbered).toString();
      const body = snakeCase ? text.replace(/(?<=[{,]")\w+(?=":)/g, rename) : text;
      const decoded = decodeOtlpJson(Buffer.from(body)).spans;
      expect(decoded.sort((a, b) => a.droppedLinksCount - b.droppedLinksCount)).toEqual(numbered);
    }),
  );
});

it('gives spans that protobuf can carry, or a decode error, whatever the damage', () => {
  const withAnyField = fc
    .tuple(spanLists, fc.nat(), fc.jsonValue())
    .map(([spans, place, value]) => {
      let seen = 0;
      return Buffer.from(
        JSON.stringify(toOtlpJson(spans), (_, item) => (seen++ === place % 120 ? value : item)),
      );
    });
  fc.assert(
    fc.property(fc.oneof(damaged(spanLists.map(encode)), withAnyField), (body) => {
      let spans: Span[];
      try {
        ({ spans } = decodeOtlpJson(body));
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
        return;
      }
      expect(decodeOtlpProtobuf(encodeOtlpProtobuf(spans)).spans).toEqual(spans);
    }),
  );
});

it('reads what real senders write, and loses no digit', () => {
  const body = `{"resourceSpans":[{"resource":null,"instrumentationLibrarySpans":[{"instrumentationLibrary":{"name":"old"},
    "spans":[{"traceId":"W47/95gDgQPSabYzgT/GDA==","spanId":"EEE19B7EC3C1B174","parentSpanId":"","kind":"SPAN_KIND_SERVER",
    "startTimeUnixNano":1544712660123456789,"endTimeUnixNano":{"low":1,"high":1},"status":{"code":"STATUS_CODE_ERROR"},
    "events":null,"unknown":1,"attributes":[{"key":"big","value":{"intValue":780177723283783681}},
    {"key":"nan","value":{"doubleValue":null}},{"key":"far","value":{"doubleValue":"-Infinity"}},{"key":"bare","value":"x"},
    {"key":"bytes","value":{"bytesValue":{"0":1,"1":2}}},{"key":"none"}]}]}]}]}`;
  const [span] = decodeOtlpJson(Buffer.from(body)).spans;
  expect(span).toMatchObject({
    traceId: '5b8efff798038103d269b633813fc60c',
    spanId: 'eee19b7ec3c1b174',
    scope: { name: 'old' },
    kind: 2,
    statusCode: 2,
    startTimeNs: 1544712660123456789n,
    endTimeNs: 0x1_0000_0001n,
  });
  expect(span.attributes.map(({ value }) => value)).toEqual([
    780177723283783681n,
    Number.NaN,
    Number.NEGATIVE_INFINITY,
    'x',
    Uint8Array.of(1, 2),
    null,
  ]);
});

it('rejects a bad span alone, with its reason', () => {
  let deep: object = {};
  for (let depth = 0; depth < 110; depth++) deep = { arrayValue: { values: [deep] } };
  const batch = decodeSpans(
    { ...IDS, traceId: 'no' },
    IDS,
    { ...IDS, attributes: [{ key: 'a', value: deep }] },
    {},
  );
  expect(batch).toMatchObject({
    spans: [{ spanId: '00000000000000cd' }],
    rejectedSpans: 3,
    rejectionReason: 'traceId must be up to 32 hex digits, not "no"',
  });
});

it.each(['[]', '{"data":[]}', '{"resourceSpans":{}}', ''])('refuses the body %j', (body) => {
  expect(() => decodeOtlpJson(Buffer.from(body))).toThrow(DecodeError);
});

it('writes the same JSON in pieces, also for traces that fill several', () => {
  fc.assert(
    fc.property(fc.array(spanLists, { maxLength: 3 }), fc.constantFrom(1, 200), (lists, copies) => {
      const traces = lists.map((spans) => Array.from({ length: copies }, () => spans).flat());
      const resourceSpans = traces.flatMap((spans) => toOtlpJson(spans).resourceSpans);
      expect([...otlpJsonPieces(traces)].join('') === JSON.stringify({ resourceSpans })).toBe(true);
    }),
    { numRuns: 20 },
  );
});
