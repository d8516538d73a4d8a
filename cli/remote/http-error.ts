import type { IncomingMessage } from 'node:http';
import { formatWait } from '../../analysis/format';
import { parseRetryAfterMs } from '../../proto/retry-after';
import { CommandError } from '../terminal/terminal';
import type { Server } from './server';

const MAX_REASON_LENGTH = 300;
const TOKEN_SOURCES = '--token, SPANLINE_TOKEN or SPANLINE_TOKEN_FILE';

/** The server refused the request. The message has its reason, and what to do. */
export class HttpError extends CommandError {
  readonly status: number;
  /** From `Retry-After`; 0 without it. */
  readonly retryAfterMs: number;
  /** The message without its advice, for a caller that waits by itself. */
  readonly answer: string;

  /** @param serverMessage the server's own words, if any could be read */
  constructor(server: Server, response: IncomingMessage, serverMessage: string) {
    const { statusCode: status = 0, headers } = response;
    const reason = server
      .withoutSecret(headers.location ? `go to ${headers.location}` : serverMessage)
      .trim()
      .slice(0, MAX_REASON_LENGTH)
      // Spanline's advice to any client, in place of which comes that for this one.
      .replace(/\. (Send one as a bearer|Try again in \d).*$|\.$/, '');
    const answer = `${server.name} answered HTTP ${status}${reason && `: ${reason}`}.`;
    const retryAfterMs = parseRetryAfterMs(headers['retry-after'], Date.now());
    super(`${answer} ${adviceFor(server, status, reason, retryAfterMs)}`.trim());
    [this.status, this.retryAfterMs, this.answer] = [status, retryAfterMs, answer];
  }
}

function adviceFor({ headers }: Server, status: number, reason: string, waitMs: number): string {
  if (/try again/i.test(reason)) return '';
  if (status === 429)
    return waitMs > 0 ? `Try again in ${formatWait(waitMs)}.` : 'Try again later.';
  if (status !== 401 && status !== 403) return '';
  if (reason.includes('--allowed-host')) return '';
  if (reason.includes('need a certificate')) return 'Pass --url with port 4318, --cert and --key.';
  if (headers.authorization?.startsWith('Basic')) return 'Check the password in --url.';
  return `Pass ${headers.authorization ? 'another' : 'a'} token with ${TOKEN_SOURCES}.`;
}
