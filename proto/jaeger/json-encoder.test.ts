import { expect, it } from 'vitest';
import { attributesOf, makeSpan } from '../../test/support/spans';
import { newLink, newScope, SpanKind, StatusCode } from '../span';
import { addWarning } from '../warnings';
import { toJsonTrace } from './json-encoder';
import { applyFlags, applyReferences, applyTag, eventOfLog } from './to-model';

const jsonOf = (span) => toJsonTrace([span]).spans[0];

it('writes a 64-bit trace id with 16 digits and keeps the leading zeros of any id', () => {
  expect(jsonOf(makeSpan({ traceId: 'abc'.padStart(32, '0') })).traceID).toBe('0000000000000abc');
  const wide = '07096c3e501cfcd70ffeb10e0c5874fe';
  expect(jsonOf(makeSpan({ traceId: wide })).traceID).toBe(wide);
});

it('types each tag, and loses no digit of a number that JSON cannot hold', () => {
  const tags = {
    small: 7n,
    large: 780177723283783680n,
    digits: '567036784275220050',
    nan: Number.NaN,
    bytes: Uint8Array.of(1, 255),
    list: [1n, 'a', null, { entries: attributesOf({ on: true }) }],
  };
  expect(jsonOf(makeSpan({ tags })).tags).toEqual([
    { key: 'small', type: 'int64', value: 7 },
    { key: 'large', type: 'int64', value: '780177723283783680' },
    { key: 'digits', type: 'string', value: '567036784275220050' },
    { key: 'nan', type: 'float64', value: 'NaN' },
    { key: 'bytes', type: 'binary', value: 'Af8=' },
    { key: 'list', type: 'string', value: '[1,"a",null,{"on":true}]' },
  ]);
});

it('shows scope, kind, status and trace state as the tags that Jaeger uses', () => {
  const span = makeSpan({
    scope: { ...newScope(), name: 'http', version: '1.2' },
    kind: SpanKind.server,
    statusCode: StatusCode.error,
    statusMessage: 'timeout',
    traceState: 'a=b',
  });
  const { tags } = jsonOf(span);
  expect(Object.fromEntries(tags.map(({ key, value }) => [key, value]))).toEqual({
    'otel.scope.name': 'http',
    'otel.scope.version': '1.2',
    'span.kind': 'server',
    'otel.status_code': 'ERROR',
    error: true,
    'otel.status_description': 'timeout',
    'w3c.tracestate': 'a=b',
  });

  const back = makeSpan();
  for (const { key, value } of tags) applyTag(back, { key, value });
  expect({ ...back, traceId: 0, spanId: 0, startTimeNs: 0, endTimeNs: 0 }).toEqual({
    ...span,
    ...{ traceId: 0, spanId: 0, startTimeNs: 0, endTimeNs: 0 },
  });
});

it('keeps a conventional tag as it came when its value is not a conventional one', () => {
  const span = makeSpan();
  const tags = attributesOf({ 'span.kind': 'database', error: 'true', 'otel.status_code': 5 });
  for (const tag of tags) applyTag(span, tag);
  expect(span).toMatchObject({ attributes: tags, kind: 0, statusCode: StatusCode.error });
  expect(jsonOf(span).tags.filter(({ key }) => key === 'error')).toHaveLength(1);
});

it('gives back the flags, references and log fields of a Jaeger span', () => {
  const span = makeSpan();
  const other = 'c'.repeat(32);
  applyFlags(span, 3);
  applyReferences(span, '0'.repeat(16), [
    { childOf: true, traceId: other, spanId: '1'.repeat(16) },
    { childOf: false, traceId: span.traceId, spanId: '2'.repeat(16) },
  ]);
  span.events.push(eventOfLog(5n, attributesOf({ event: 'retry', n: 1 })));
  span.events.push(eventOfLog(6n, attributesOf({ n: 2, event: 'late' })));
  expect(span.parentSpanId).toBe('2'.repeat(16));
  expect(span.events.map(({ name }) => name)).toEqual(['retry', 'late']);
  expect(jsonOf(span)).toMatchObject({
    flags: 3,
    tags: [],
    references: [
      { refType: 'FOLLOWS_FROM', traceID: span.traceId, spanID: '2'.repeat(16) },
      { refType: 'CHILD_OF', traceID: other, spanID: '1'.repeat(16) },
    ],
    logs: [
      { timestamp: 5, fields: [{ key: 'event', value: 'retry' }, { key: 'n' }] },
      { timestamp: 6, fields: [{ key: 'n' }, { key: 'event', value: 'late' }] },
    ],
  });
});

it('shows the parent as child-of, a link as follows-from, and a repair as a warning', () => {
  const link = { ...newLink(), traceId: 'd'.repeat(32), spanId: 'e'.repeat(16) };
  const span = makeSpan({ parentSpanId: 'f'.repeat(16), links: [link] });
  addWarning(span, 'repaired');
  expect(jsonOf(span)).toMatchObject({
    references: [{ refType: 'CHILD_OF', spanID: 'f'.repeat(16) }, { refType: 'FOLLOWS_FROM' }],
    warnings: ['repaired'],
    tags: [],
  });
});

it('numbers equal processes once, by first appearance', () => {
  const trace = toJsonTrace(['a', 'b', 'a'].map((service) => makeSpan({ service })));
  expect(trace.spans.map((span) => span.processID)).toEqual(['p1', 'p2', 'p1']);
  expect(trace.processes).toEqual({
    p1: { serviceName: 'a', tags: [] },
    p2: { serviceName: 'b', tags: [] },
  });
});
