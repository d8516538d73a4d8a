import type { IncomingMessage } from 'node:http';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HttpError } from './api';
import { Server } from './server';

const TOKEN = 'a-secret-token';
const server = new Server(new URL('http://localhost:16686'), TOKEN, {});
const refusal = (retryAfter: string, serverMessage = '') =>
  new HttpError(
    server,
    { statusCode: 429, headers: { 'retry-after': retryAfter } } as IncomingMessage,
    serverMessage,
  );

it('reads a wait in seconds or as a date, and makes no wait of anything else', () => {
  expect(refusal('7').message).toMatch(/429\. Try again in 7 s\.$/);
  expect(refusal(new Date(Date.now() + 3_570_000).toUTCString()).message).toMatch(/60 minutes\.$/);
  expect(refusal('soon').message).toMatch(/Try again later\.$/);
  fc.assert(
    fc.property(fc.string(), (header) => {
      expect(refusal(header).retryAfterMs).toBeGreaterThanOrEqual(0);
    }),
  );
});

it('shows no part of the token, wherever a long reason is cut', () => {
  fc.assert(
    fc.property(fc.integer({ min: 280, max: 310 }), (length) => {
      expect(refusal('', 'x'.repeat(length) + TOKEN).message).not.toContain('xa');
    }),
  );
});
