import fc from 'fast-check';
import { expect, it } from 'vitest';
import { testContext } from '../../test/support/parts';
import { Audit } from './audit';
import { checkHost } from './cross-site';
import { SESSION_SECONDS, type Token, Tokens, tokenIn } from './tokens';

const secrets = fc.stringMatching(/^[!-~]{1,40}$/);
const tokenOf = (token: string): Token => ({ name: token, token, scopes: ['read'] });

it('finds a token as a bearer token or a password, and no other text passes for it', () => {
  fc.assert(
    fc.property(secrets, fc.string(), (secret, other) => {
      const basic = Buffer.from(`${other.replaceAll(':', '')}:${secret}`).toString('base64');
      expect([tokenIn(`bearer ${secret}`), tokenIn(`Basic ${basic}`)]).toEqual([secret, secret]);
      const tokens = new Tokens([tokenOf('first token'), tokenOf(secret)]);
      expect(tokens.bySecret(secret)?.name).toBe(secret);
      expect(tokens.bySecret(`${secret} ${other}`)).toBeUndefined();
      expect(tokens.bySession(other, 0)).toBeUndefined();
    }),
  );
});

it('ends a session at its time or with its token, and takes none whose time was changed', () => {
  const tokens = new Tokens([tokenOf('a'), tokenOf('b')]);
  const session = tokens.sessionFor(tokenOf('b'), 0);
  expect(tokens.bySession(session, SESSION_SECONDS * 1000 - 1)?.name).toBe('b');
  expect(tokens.bySession(session, SESSION_SECONDS * 1000)).toBeUndefined();
  expect(tokens.bySession(`9${session}`, 0)).toBeUndefined();
  expect(new Tokens([tokenOf('a')]).bySession(session, 0)).toBeUndefined();
});

it('beyond loopback, refuses an unknown name to browsers alone', () => {
  const asked = (headers: object) =>
    checkHost({ method: 'GET', headers: { host: 'spanline.tracing', ...headers } }, [], true);
  expect(asked({})).toBeUndefined();
  expect(asked({ 'accept-language': '' })?.status).toBe(403);
});

it('audits a flood of refusals by their number, and every read', () => {
  const { log, lines } = testContext();
  const audit = new Audit(log);
  audit.rules = { file: undefined, secrets: ['secret'] };
  for (let count = 0; count < 500; count++) {
    audit.write({ event: 'refused', action: 'GET /' });
    audit.write({ event: 'read', action: 'GET /' });
  }
  expect(lines.filter(({ event }) => event === 'read')).toHaveLength(500);
  expect(lines.filter(({ event }) => event === 'refused').length).toBeLessThan(500);
});
