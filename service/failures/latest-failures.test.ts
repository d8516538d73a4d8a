import { expect, it } from 'vitest';
import { LatestFailures, MAX_FAILURE_TEXT } from './latest-failures';
import { secretsOf } from './mask-secrets';

const KIND = { stage: 'agent', cause: 'refused' };
const shown = (reason: string) => new LatestFailures(() => ['hunter2']).record(KIND, reason).reason;

it.each([
  ['at https://me:pw@a.example:1/v1/traces?k=v, then', 'at https://a.example:1/v1/traces, then'],
  ['http://a.example/4f9a1c77/v1: refused', 'http://a.example/********/v1: refused'],
  ['nats://token@a.example:4222.', 'nats://a.example:4222.'],
  ['http://a.example/QwErTyUiOpAs/TraceService', 'http://a.example/********/TraceService'],
  ['tags must be an object, not "{\\"card\\":4111}"', 'tags must be an object, not ********'],
  ['name must be text, not 4111111111111111', 'name must be text, not ********'],
  ['tags must be an object, not a list', 'tags must be an object, not a list'],
  ['an id has 3 bytes, not 16', 'an id has 3 bytes, not 16'],
  ['got Bearer abc.def', 'got Bearer ********'],
  ['{"api_key":"abc","n":1}', '{"api_key":"********","n":1}'],
  ['unknown: hunter2', 'unknown: ********'],
  ['a\n\u001b[2J\u202eb', 'a \\u001b[2J\\u202eb'],
  ['Send one as a bearer token.', 'Send one as a bearer token.'],
])('shows %j as %j', (reason, expected) => {
  expect(shown(reason)).toBe(expected);
});

it('masks a secret that truncation would cut in two', () => {
  const reason = shown(`${'a'.repeat(MAX_FAILURE_TEXT - 5)}hunter2${'b'.repeat(1e6)}`);
  expect([reason.length, reason.slice(-6)]).toEqual([MAX_FAILURE_TEXT, 'a****…']);
});

it('keeps only the latest failure of a kind', () => {
  const failures = new LatestFailures();
  for (const address of ['10.0.0.1', '::ffff:10.0.0.2']) failures.record(KIND, 'no', { address });
  expect(failures.all).toMatchObject([{ sender: '10.0.0.2' }]);
});

it("knows a URL's credentials in the forms in which they are sent", () => {
  const secrets = secretsOf(new URL('http://me:p%40ss@a.example/otlp/4f9a1c?v=1&key=k%2Bey'), []);
  expect(new Set(secrets)).toEqual(
    new Set(['p%40ss', 'p@ss', btoa('me:p@ss'), '4f9a1c', 'k%2Bey', 'k+ey']),
  );
});
