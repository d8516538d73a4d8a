import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MAX_TEXT_LENGTH } from '../statement';
import { describeCommand } from './describe-command';

const textOf = (filter: unknown) => describeCommand({ find: 'users', filter }).text as string;

it('keeps the collection and the shape, and leaves out what the driver adds', () => {
  const filter = { _id: { $in: [1, 2] }, at: new Date(), $or: [{ a: /b/ }, { c: null }] };
  const command = { find: 'users', filter, sort: new Map([['a', 1]]), lsid: { id: 1 } };
  expect(describeCommand(command)).toMatchObject({
    summary: 'find users',
    text: '{"find":"users","filter":{"_id":{"$in":["?"]},"at":"?","$or":[{"a":"?"},{"c":"?"}]},"sort":{"a":"?"}}',
  });
});

it.each([
  [{ getMore: 7, collection: 'users' }, 'getMore users', '{"getMore":"?","collection":"users"}'],
  [{ createUser: 'ada', pwd: 'secret' }, 'createUser', '{"createUser":"?","pwd":"?"}'],
  [{ aggregate: 1, pipeline: [] }, 'aggregate', '{"aggregate":"?","pipeline":[]}'],
  [{ insert: 'a', documents: [{ ada: 1 }] }, 'insert a', '{"insert":"a","documents":"?"}'],
])('describes %j', (command, summary, text) => {
  expect(describeCommand(command)).toMatchObject({ summary, text, batchSize: undefined });
});

it('writes JSON in which every value is hidden', () => {
  const everything = { withDate: true, withMap: true, withTypedArray: true, withBigInt: true };
  fc.assert(
    fc.property(fc.anything({ ...everything, key: fc.string() }), (filter) => {
      const values = new Set<unknown>();
      JSON.parse(textOf(filter), (_, value) => {
        if (typeof value !== 'object' || value === null) values.add(value);
        return value;
      });
      expect([...values].filter((value) => value !== '?' && value !== '…')).toEqual(['users']);
    }),
  );
});

it('gives one text, whatever the values are and however many', () => {
  const values = fc.array(fc.oneof(fc.string(), fc.double(), fc.date()), { minLength: 1 });
  fc.assert(
    fc.property(values, (list) => {
      expect(textOf({ a: { $in: list }, b: list[0] })).toBe(textOf({ a: { $in: [1] }, b: 1 }));
    }),
  );
});

it('bounds a command that is wide, or holds itself', () => {
  const circle: Record<string, unknown> = {};
  Object.assign(circle, { a: circle, b: [circle, circle] });
  const wide = Object.fromEntries(Array.from({ length: 9999 }, (_, at) => [`field${at}`, at]));
  for (const text of [textOf(circle), textOf(wide)]) {
    expect(text).toContain('…');
    expect(text.length).toBeLessThanOrEqual(MAX_TEXT_LENGTH);
  }
});
