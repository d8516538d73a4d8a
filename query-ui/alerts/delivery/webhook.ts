import { parseRetryAfterMs } from '../../../proto/retry-after';
import { sendRequest } from '../../../service/http/request';
import type { Rule } from '../rule';
import type { Outcome } from './outbox';

export const SEND_TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 1024 * 1024;
/** The webhook has read the message, and does not want it. */
const LASTING_STATUSES = [400, 410, 413, 415, 422];

const CONNECTION_FAILURES: Record<string, string> = {
  ABORT_ERR: `it did not answer in ${SEND_TIMEOUT_MS / 1000} s`,
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was closed',
  ENOTFOUND: 'its host name is not known',
};

export type Webhook = Pick<Rule, 'webhook' | 'headers'>;

/**
 * Resolves to why it failed, if it did. The webhook's answer and Node's messages may quote the address
 * or a header, so a reason is made of the status or the error's code alone.
 */
export async function post(
  { webhook, headers }: Webhook,
  id: string,
  body: string,
): Promise<Outcome['failure']> {
  try {
    const { status, headers: answered } = await sendRequest(webhook, {
      method: 'POST',
      headers: {
        'User-Agent': 'Spanline',
        'Content-Type': 'application/json',
        'Idempotency-Key': id,
        ...headers,
      },
      body,
      // Messages are rare, and a connection that the other side has closed would cost an attempt.
      agent: false,
      signal: AbortSignal.timeout(SEND_TIMEOUT_MS),
      maxBytes: MAX_ANSWER_BYTES,
    });
    if (status >= 200 && status < 300) return undefined;
    return {
      reason: `The webhook answered HTTP ${status}.${adviceFor(status)}`,
      retryAfterMs: parseRetryAfterMs(answered['retry-after'], Date.now()),
      isLasting: LASTING_STATUSES.includes(status),
    };
  } catch (error) {
    const { code = 'its answer could not be read' } = error as NodeJS.ErrnoException;
    return { reason: `The webhook cannot be reached: ${CONNECTION_FAILURES[code] ?? code}.` };
  }
}

function adviceFor(status: number): string {
  if (status < 400) return ' Redirects are not followed, so give the final address.';
  if (status === 401 || status === 403) return " Check the rule's address and headers.";
  return status < 500 && status !== 429 ? " Check the rule's address and format." : '';
}
