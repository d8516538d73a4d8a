import fc from 'fast-check';
import { expect, it } from 'vitest';
import { spanLists } from '../test/support/arbitraries';
import { makeSpan } from '../test/support/spans';
import { newEvent, type Span } from './span';
import { DEFAULT_LIMITS, Truncator } from './truncator';

const SMALL = { ...DEFAULT_LIMITS, maxAttributes: 3, maxValueLength: 16, maxNesting: 1 };

function cut(spans: Span[], limits = SMALL) {
  const truncator = new Truncator(limits);
  for (const span of spans) truncator.truncate(span);
  return truncator.truncatedSpans;
}

it('leaves spans that are within the limits as they are', () => {
  fc.assert(
    fc.property(spanLists, (spans) => {
      const copies = structuredClone(spans);
      expect([cut(copies, DEFAULT_LIMITS), copies]).toEqual([0, spans]);
    }),
  );
});

it('cuts each kind of excess, and says so once', () => {
  const tags = {
    text: '😀'.repeat(9),
    bytes: new Uint8Array(17),
    nested: [[1n]],
    fourth: 1,
    fifth: 2,
  };
  const span = makeSpan({ tags, events: Array.from({ length: 5 }, newEvent) });
  expect(cut([span])).toBe(1);
  expect(span).toMatchObject({
    droppedAttributesCount: 2,
    droppedEventsCount: 2,
    events: { length: 3 },
  });
  expect(span.attributes.map(({ value }) => value)).toEqual([
    `${'😀'.repeat(7)}\ufffd…`,
    new Uint8Array(16),
    ['[1]'],
    'The collector cut this span: more than 3 attributes; a text of more than 16 characters; a value of more than 16 bytes; values nested more than 1 deep, now JSON; more than 3 events.',
  ]);
});

it('marks every span of a process that was cut', () => {
  const first = makeSpan({ service: 's'.repeat(17) });
  expect([
    cut([first, makeSpan({ resource: first.resource }), makeSpan()]),
    first.resource.serviceName,
  ]).toEqual([2, `${'s'.repeat(15)}…`]);
});

it('keeps a failure and its message past the limits, and changes nothing the second time', () => {
  const filler = { a: 1n, b: 2n, c: 3n, d: 4n };
  const event = (name: string, fields = {}) => ({
    ...newEvent(),
    name,
    attributes: makeSpan({ tags: { ...filler, ...fields } }).attributes,
  });
  const span = makeSpan({
    tags: { ...filler, 'error.message': 'boom' },
    events: [
      ...Array.from({ length: 4 }, () => event('retry', { message: 'no failure' })),
      ...['first', 'second'].map((text) => event('exception', { 'exception.message': text })),
      event('error', { message: 'last' }),
      event('closed'),
    ],
  });
  expect(cut([span])).toBe(1);
  expect(span.attributes[3]).toEqual({ key: 'error.message', value: 'boom' });
  expect(span.events.map(({ attributes }) => attributes.at(-1)?.value)).toEqual([
    ...[3n, 3n, 3n],
    'first',
    'last',
  ]);
  expect(span).toMatchObject({ droppedAttributesCount: 1, droppedEventsCount: 3 });
  expect(cut([span], { ...SMALL, maxValueLength: 1000 })).toBe(0);
});
