import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { spanLists } from '../test/support/arbitraries';
import { REDACTED, type RedactionRules, Redactor } from './redactor';
import { newResource, newScope, newSpan, type Value } from './span';

function redacted(key: string, value: Value, rules: Partial<RedactionRules> = {}): Value {
  const span = { ...newSpan(newResource(), newScope()), attributes: [{ key, value }] };
  new Redactor({ keys: [], patterns: [], headers: true, ...rules }).redact([span]);
  return span.attributes[0].value;
}

it.each([
  ['Authorization', true],
  ['http.request.header.authorization', true],
  ['http.request.header.proxy_authorization', true],
  ['http.response.header.set-cookie', true],
  ['rpc.grpc.request.metadata.authorization', true],
  ['req.cookies', true],
  ['payment.authorization', false],
  ['cookie.consent', false],
])('by default, takes %s for a secret: %s', (key, isSecret) => {
  expect(redacted(key, ['a'])).toEqual(isSecret ? REDACTED : ['a']);
  expect(redacted(key, ['a'], { headers: false })).toEqual(['a']);
});

it.each([
  ['{"a":"1","Cookie":"b=\\"2\\"","c":"3"}', '{"a":"1","Cookie":"[redacted]","c":"3"}'],
  ['{"set-cookie": ["a=]", "b"], "c":"3"}', '{"set-cookie": "[redacted]", "c":"3"}'],
  ['{"authorization":"Bearer cut sho', '{"authorization":"[redacted]"'],
  ['Headers {"cookie": "a"}', 'Headers {"cookie": [redacted]'],
  ['Host: a\r\nAuthorization: Basic b\r\nC: d', 'Host: a\r\nAuthorization: [redacted]\r\nC: d'],
])('masks within a list of headers: %j', (text, left) => {
  expect(redacted('request.headers', text)).toBe(left);
});

it('masks a header of any length', () => {
  const left = redacted('headers', `{"cookie":"${'a\\"'.repeat(5_000_000)}"}`);
  expect(left).toMatch(/^(\{"cookie":")?\[redacted\]("\})?$/);
});

it('matches keys as a wildcard does, at any depth', () => {
  const letters = (from: string) => fc.string({ unit: fc.constantFrom(...from), maxLength: 6 });
  fc.assert(
    fc.property(letters('aB*'), letters('Ab'), (rule, key) => {
      const matches = new RegExp(`^${rule.replaceAll('*', '.*')}$`, 'i').test(key);
      expect(redacted('x', [{ entries: [{ key, value: 1n }] }], { keys: [rule] })).toEqual(
        /^\*+$/.test(rule) ? REDACTED : [{ entries: [{ key, value: matches ? REDACTED : 1n }] }],
      );
    }),
    { numRuns: 500 },
  );
});

it('leaves a match of a pattern nowhere, and changes nothing else', () => {
  const secret = '4111111111111111';
  fc.assert(
    fc.property(spanLists, (spans) => {
      const redactor = new Redactor({ keys: [], patterns: [/(4111\d{12})?/g], headers: false });
      const before = structuredClone(spans);
      redactor.redact(spans);
      expect(structuredClone(spans)).toEqual(before);
      for (const span of spans) {
        for (const owner of [span, span.resource, span.scope, ...span.events, ...span.links]) {
          owner.attributes.push({ key: 'k', value: [`a ${secret}`, BigInt(secret)] });
        }
        for (const named of [span, ...span.events]) named.name += secret;
        span.statusMessage += secret;
      }
      redactor.redact(spans);
      const all = { depth: null, maxArrayLength: null, maxStringLength: null };
      expect(inspect(spans, all)).not.toContain(secret);
    }),
    { numRuns: 30 },
  );
});
