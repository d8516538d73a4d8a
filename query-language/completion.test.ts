import fc from 'fast-check';
import { expect, it } from 'vitest';
import { queryLikeText } from '../test/support/query-text';
import { completionAt } from './completion';

/** The cursor is where the ▸ stands. */
function complete(marked) {
  const query = marked.replace('▸', '');
  const completion = completionAt(query, marked.indexOf('▸'));
  return { ...completion, replaced: query.slice(completion.from, completion.to) };
}

it.each([
  ['▸', { type: 'key', prefix: '', from: 0, to: 0 }],
  ['a=1 ▸', { type: 'key', prefix: '', from: 4, to: 4 }],
  ['(ht▸tp.url=1', { type: 'key', prefix: 'ht', replaced: 'http.url' }],
  ['http▸=1', { type: 'key', prefix: 'http', replaced: 'http' }],
  ['a or▸', { type: 'key', prefix: 'or', replaced: 'or' }],
  ['NOT "my k▸', { type: 'key', prefix: 'my k', replaced: '"my k' }],
  ['service.name=▸', { type: 'value', field: 'service', prefix: '', from: 13, to: 13 }],
  ['"service" != ▸', { type: 'value', key: 'service', field: undefined, operator: '!=' }],
  ['(a=▸) b', { type: 'value', key: 'a', replaced: '' }],
  ['a=▸ b=1', { type: 'value', key: 'a', replaced: '' }],
  ['a="x \\"y▸ z" b', { type: 'value', prefix: 'x "y', replaced: '"x \\"y z"' }],
  ['{a} > {se▸}', { type: 'key', prefix: 'se', replaced: 'se' }],
  ['{service=c▸}>{a}', { type: 'value', field: 'service', replaced: 'c' }],
  ['url=/a?b=▸', { type: 'value', key: 'url', prefix: '/a?b=' }],
])('knows what is being typed in %s', (marked, expected) => {
  expect(complete(marked)).toMatchObject(expected);
});

it.each([
  ['service=a ▸', 'a'],
  ['x=▸ service="a b"', 'a b'],
  ['du▸r>5ms service=a', 'a'],
  ['service=a (x=1 OR NOT operation="G▸', 'a'],
  ['service=a OR service=b x=▸', 'b'],
  ['service=a x=▸ duration>', 'a'],
  ['service=a OR x=▸', undefined],
  ['(service=a OR service=b) ▸', undefined],
  ['NOT service=a ▸', undefined],
  ['service=a* ▸', undefined],
  ['service=a▸', undefined],
  ['service=a trace.has(x=▸', undefined],
  ['service=a trace.has(service=b x=▸)', 'b'],
  ['service=a trace.has(service=b) x=▸', 'a'],
  ['{service=a} > {x=▸', undefined],
  ['{service=a} > {service=b (x=▸', 'b'],
  ['{service=a x=▸} >> {service=b} > {}', 'a'],
  ['{service=a} AND {x=▸}', undefined],
])('finds the service that %s pins', (marked, service) => {
  expect(complete(marked).service).toBe(service);
});

it('gives a range around the cursor in any text', () => {
  fc.assert(
    fc.property(queryLikeText, (query) => {
      for (let position = -1; position <= query.length + 1; position++) {
        const { from, to } = completionAt(query, position);
        const cursor = Math.max(0, Math.min(position, query.length));
        expect(from >= 0 && from <= cursor && cursor <= to && to <= query.length).toBe(true);
      }
    }),
  );
});
