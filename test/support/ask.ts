import type { RequestOptions } from 'node:https';
import { sendRequest } from '../../service/http/request';

/** A request with just the given headers, `Host` too, and any TLS options: `fetch` allows neither. */
export async function ask(url: string, options: RequestOptions & { body?: string } = {}) {
  const bounds = { signal: AbortSignal.timeout(20_000), maxBytes: 1 << 24, agent: false };
  const { body, ...answer } = await sendRequest(new URL(url), { ...bounds, ...options });
  return { ...answer, text: body.toString() };
}

export function bearer(token: string): { authorization: string } {
  return { authorization: `Bearer ${token}` };
}

/** A request that stores one span, with this number as the id of its trace. */
export function oneSpan(id: number, headers = {}, attributes: object[] = []) {
  const startTimeUnixNano = `${Date.now()}000000`;
  const span = { traceId: String(id).padStart(32, '0'), spanId: '1'.repeat(16), name: 'step' };
  const spans = [{ ...span, startTimeUnixNano, endTimeUnixNano: startTimeUnixNano, attributes }];
  return {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] }),
  };
}
