import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { appFramesOf } from '../../proto/stack-frames';
import { thrown } from '../../test/support/group-traffic';
import { makeSpan } from '../../test/support/spans';
import { messageShapeOf, parseSignature, signatureTextOf } from './error-signature';
import { errorGroupId, statementGroupId } from './group-id';
import { statementShapeOf } from './statement-shape';

const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({
    unit: fc.constantFrom(...`'"\`\\$?:{}[]()-/*.,; \n1eN_`, 'at ', 'null'),
    size: 'large',
  }),
);

describe('a statement', () => {
  it.each([
    ["SELECT * FROM t WHERE a = 'it''s' AND b > -1.5e3", 'SELECT * FROM t WHERE a = ? AND b > ?'],
    ['SELECT a-1 FROM t2 WHERE b IN (1, 2, NULL)', 'SELECT a-? FROM t2 WHERE b IN (?)'],
    ['UPDATE t SET a = $1, b = :b, c = @p3, d = %s', 'UPDATE t SET a = ?, b = ?, c = ?, d = ?'],
    ["INSERT INTO t VALUES (1, 'a'), (2, 'b');", 'INSERT INTO t VALUES (?)'],
    ["SELECT 1 /*traceparent='00-1'*/\n  FROM t -- why", 'SELECT ? FROM t'],
    ['SELECT $x$ a \' b $x$, "col 1"::int FROM t', 'SELECT ?, "col 1"::int FROM t'],
    ['SELECT a FROM t WHERE b IS NULL AND c = TRUE', 'SELECT a FROM t WHERE b IS NULL AND c = ?'],
    ["SELECT a FROM t WHERE b = 'cut of", 'SELECT a FROM t WHERE b = ?'],
    [
      '{"find":"users","filter":{"n":"x","a":{"$gt":3}}}',
      '{"find":"users","filter":{"n":?,"a":{"$gt":?}}}',
    ],
  ])('%s has the shape %s', (text, shape) => {
    expect(statementShapeOf(text)).toBe(shape);
  });

  it('is read by the rules of its system', () => {
    expect(statementShapeOf('SELECT `a` FROM t WHERE b = "x"', 'mysql')).toBe(
      'SELECT `a` FROM t WHERE b = ?',
    );
    expect(statementShapeOf('SET cart:ann {"items":2} EX 60', 'redis')).toBe('SET cart:? ?');
  });

  it('is in one group whatever its values, and keeps none of them', () => {
    const quoted = fc
      .string({ unit: 'grapheme' })
      .map((text) => `'${text.replace(/['\\]/g, '$&$&')}'`);
    const literal = fc.oneof(
      quoted,
      fc.integer().map(String),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    );
    fc.assert(
      fc.property(literal, fc.array(literal, { minLength: 1 }), (one, list) => {
        expect(
          statementShapeOf(`SELECT a FROM t WHERE b = ${one} AND c IN (${list.join(', ')})`),
        ).toBe('SELECT a FROM t WHERE b = ? AND c IN (?)');
      }),
    );
  });

  it('is in another group if it has another table, column or operator', () => {
    const texts = [
      'a FROM t WHERE b = 1',
      'a FROM t2 WHERE b = 1',
      'a FROM t WHERE c = 1',
      'a FROM t WHERE b > 1',
    ];
    const ids = texts.map((text) => statementGroupId(statementShapeOf(`SELECT ${text}`)));
    expect(new Set(ids).size).toBe(texts.length);
  });

  it('has a shape of bounded length, whatever its text', () => {
    fc.assert(
      fc.property(
        anyText,
        fc.constantFrom('', 'mysql', 'redis'),
        fc.boolean(),
        (text, system, isDocument) => {
          const long = (isDocument ? '{"a":' : '') + text.repeat(300);
          expect(statementShapeOf(long, system).length).toBeLessThanOrEqual(2001);
        },
      ),
    );
  });
});

describe('a failure', () => {
  it.each([
    ['user 41 not found', 'user ? not found'],
    ['no order 550e8400-e29b-41d4-a716-446655440000 for ann@example.com', 'no order ? for ?'],
    ['connect ECONNREFUSED 10.0.0.7:5432', 'connect ECONNREFUSED ?:?'],
    ["can't find 'ann' in cus_NffrFeUfNVHibx", "can't find ? in ?"],
    [
      "Cannot read properties of undefined (reading 'total')",
      "Cannot read properties of undefined (reading 'total')",
    ],
    ['Request failed with status code 503', 'Request failed with status code 503'],
    [
      'UnhandledPromiseRejection in getCustomerById',
      'UnhandledPromiseRejection in getCustomerById',
    ],
  ])('that says %s is one that says %s', (message, shape) => {
    expect(messageShapeOf(message)).toBe(shape);
  });

  it('keeps no id or number in its message', () => {
    fc.assert(
      fc.property(fc.uuid(), fc.integer(), fc.ipV4(), (id, number, address) => {
        expect(messageShapeOf(`job ${id} took ${number} ms on ${address}`)).toBe(
          'job ? took ? ms on ?',
        );
      }),
    );
  });

  it.each([
    [
      'Node',
      '    at parse (/app/node_modules/qs/index.js:1:2)\n    at Array.map (<anonymous>)\n    at async Cart.total (file:///app/r7/cart.mjs:9:3)\n    at /app/routes/index.js:4:1\n    at run (node:internal/x:1:1)',
      ['Cart.total (cart.mjs)', 'routes/index.js'],
    ],
    [
      'Java',
      '\tat java.base/java.util.List.of(List.java:4)\n\tat shop.Cart.total(Cart.java:42)',
      ['shop.Cart.total (Cart.java)'],
    ],
    [
      'Go',
      'main.(*Cart).total(0xc0, 0x1)\n\t/src/cart.go:42 +0x1d',
      ['main.(*Cart).total (cart.go)'],
    ],
  ])("in %s has the app's own frames, without their lines", (_, stack, frames) => {
    expect(parseSignature(signatureTextOf(makeSpan(thrown('E', 'x', stack)))).frames).toEqual(
      frames,
    );
  });

  it('in Python has its innermost frame first', () => {
    const stack =
      'Traceback (most recent call last):\n  File "/app/views.py", line 3, in pay\n    total()\n  File "/app/cart.py", line 9, in total\n    x\nKeyError: 1';
    expect(appFramesOf(stack, 3).map((frame) => frame.function)).toEqual(['total', 'pay']);
  });

  it('has a signature that reads back in its parts, whatever its texts', () => {
    fc.assert(
      fc.property(anyText, anyText, (message, stack) => {
        const parts = parseSignature(signatureTextOf(makeSpan(thrown('E', message, stack))));
        expect(parts.type).toBe('E');
        expect(parts.frames.length).toBeLessThanOrEqual(3);
      }),
    );
  });
});

it('keeps the ids that links and alerts hold', () => {
  expect([
    errorGroupId('pay', 'charge', 'E\nx'),
    statementGroupId('SELECT ?'),
  ]).toMatchInlineSnapshot(`
    [
      "819eebe40cb8ab24",
      "ea4be59082e742d1",
    ]
  `);
});
