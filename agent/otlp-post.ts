import { decodeOtlpResponse } from '../proto/otlp/protobuf-response';
import { parseRetryAfterMs } from '../proto/retry-after';
import { explainError, explainStatus } from '../service/discovery/advice';
import type { Member } from '../service/discovery/member';
import type { WholeAnswer } from '../service/http/request-whole';
import type { Outcome } from './destination';

const ROUTE = '/v1/traces';
const TIMEOUT_MS = 10_000;
/** An endpoint that asks for a longer pause gets this one. */
const MAX_RETRY_AFTER_MS = 60_000;
/** A proxy, a firewall or a broken back end gives these to every batch, or to just one. */
const AMBIGUOUS = [400, 403, 422, 500];

export type Verdict =
  | (Outcome & { type: 'answered' })
  | { readonly type: 'too large'; readonly reason: string }
  | {
      readonly type: 'failed';
      readonly reason: string;
      readonly afterMs: number;
      readonly mayBeTheBatch: boolean;
    };

/** Offers one batch to one endpoint, and says what its answer means. It never rejects. */
export async function postBatch(member: Member, body: Buffer, spanCount: number): Promise<Verdict> {
  const place = member.name + member.pathOf(ROUTE);
  try {
    const headers = { 'Content-Type': 'application/x-protobuf' };
    const answer = await member.request(ROUTE, {
      method: 'POST',
      headers,
      body,
      timeoutMs: TIMEOUT_MS,
    });
    return verdictOf(answer, place, spanCount);
  } catch (error) {
    const reason = `${place}: ${explainError(error)}`;
    return { type: 'failed', reason, afterMs: 0, mayBeTheBatch: false };
  }
}

function verdictOf(
  { status, headers, body }: WholeAnswer,
  place: string,
  spanCount: number,
): Verdict {
  const type = headers['content-type'] ?? '';
  if (status >= 200 && status < 300) {
    if (type.includes('html') && /^\s*</.test(body.toString('utf8', 0, 100))) {
      throw new Error("it answered with a web page. Check the URL, and any proxy's sign-in");
    }
    const { rejectedSpans, message } = decodeOtlpResponse(body);
    return { type: 'answered', refusedSpans: Math.min(rejectedSpans, spanCount), reason: message };
  }
  const reason = `${place} answered ${explainStatus(status)}`;
  if (status === 413) return { type: 'too large', reason };
  // OTLP's own refusal is in protobuf. Any other 400 may be a proxy's, as for plain HTTP to TLS.
  if (status === 400 && type.includes('protobuf')) {
    return { type: 'answered', refusedSpans: spanCount, reason };
  }
  const askedMs = parseRetryAfterMs(headers['retry-after'], Date.now());
  const afterMs = Math.min(askedMs, MAX_RETRY_AFTER_MS);
  return { type: 'failed', reason, afterMs, mayBeTheBatch: AMBIGUOUS.includes(status) };
}
