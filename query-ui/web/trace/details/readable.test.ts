import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  JSON_SYNTAX,
  piecesOf,
  readable,
  SQL_SYNTAX,
  STACK_TRACE_SYNTAX,
  type Syntax,
} from './readable';

const marked = (text: string, syntax: Syntax, wanted: string) =>
  piecesOf(text, syntax).flatMap(({ text, mark }) => (mark === wanted ? [text] : []));

test('JSON keeps its digits, its repeated keys and its escapes', () => {
  const json = '{"id":780177723283783681,"id":1.10,"a, b":["\\u00e9\\"{",1E400],"none":{}}';
  expect(readable('body', json).text).toBe(`{
  "id": 780177723283783681,
  "id": 1.10,
  "a, b": [
    "\\u00e9\\"{",
    1E400
  ],
  "none": {}
}`);
  expect(readable('body', json.slice(0, -1))).toEqual({ text: json.slice(0, -1) });
  const deep = '['.repeat(2000) + ']'.repeat(2000);
  expect(readable('body', deep).text.length).toBeLessThan(40 * deep.length);
});

test('any JSON is laid out as JSON.stringify would', () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 5, stringUnit: 'binary' }), (value) => {
      expect(JSON_SYNTAX.layOut(JSON.stringify([value]))).toBe(JSON.stringify([value], null, 2));
    }),
  );
});

test('SQL gets a line for each clause, but not inside its strings, names or comments', () => {
  const lines = [
    'select o.from, "a where b" /* from here */',
    'from orders o',
    'LEFT OUTER JOIN items on true',
    "where note = 'it''s from me' -- limit 1",
  ];
  const { text } = readable('db.statement', lines.join(' '));
  expect(text.split('\n')).toEqual(lines);
  expect(marked(text, SQL_SYNTAX, 'keyword').join()).toBe('select,from,LEFT OUTER JOIN,on,where');
  expect(readable('db.statement', 'SET session:1 from where').syntax).toBeUndefined();
});

test("a stack trace tells the app's frames from those of libraries", () => {
  const own = '    at pay (/app/pay.js:3:9)\n';
  const libraries = ['    at next (/app/node_modules/a/b.js:1:1)\n', '    at node:events:5:1'];
  const { text, syntax } = readable('error', `Error: node_modules\n${own}${libraries.join('')}`);
  expect(syntax).toBe(STACK_TRACE_SYNTAX);
  expect(marked(text, STACK_TRACE_SYNTAX, 'own')).toEqual([own]);
  expect(marked(text, STACK_TRACE_SYNTAX, 'library')).toEqual(libraries);
});

test('marking loses no character, and laying SQL out only turns spaces into line breaks', () => {
  const words = [...'\'"`\\\n :{1', '--', '/*', '*/', '$$', ' from ', ' left join', ' at node:'];
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...words), size: 'medium' }), (text) => {
      for (const syntax of [JSON_SYNTAX, SQL_SYNTAX, STACK_TRACE_SYNTAX]) {
        expect(piecesOf(text, syntax).reduce((all, piece) => all + piece.text, '')).toBe(text);
      }
      expect(SQL_SYNTAX.layOut(text).replaceAll('\n', ' ')).toBe(text.replaceAll('\n', ' '));
    }),
  );
  expect(piecesOf('1,'.repeat(50_000), JSON_SYNTAX).length).toBeLessThan(2002);
});
