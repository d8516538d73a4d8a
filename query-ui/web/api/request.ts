import { useState } from 'preact/hooks';
import { formatWait } from '../../../analysis/format';
import { DAMAGE_HEADER } from '../../../analysis/query-api/answers';
import { decodeCompactTrace } from '../../../proto/jaeger/api-trace-decoder';
import type { CompactTrace } from '../../../proto/jaeger/compact-json';
import { parseRetryAfterMs } from '../../../proto/retry-after';
import type { Span } from '../../../proto/span';
import { useListener } from '../display/use-listener';
import { addressOf, type Changes, withBase } from '../navigation/history';
import { reportDamage } from './damage-notice';

export class RequestFailure extends Error {
  /** @param status the HTTP status, or 0 when no answer came */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** @param route what follows `/api/` */
export function apiUrl(route: string, parameters?: Changes): string {
  return withBase(addressOf(`/api/${route}`, parameters));
}

export function getJson<Answer>(
  route: string,
  parameters: Changes,
  signal: AbortSignal,
): Promise<Answer> {
  return requestJson(apiUrl(route, parameters), { signal });
}

/** Every request of the app goes through here. It fails only with a `RequestFailure`. */
export async function requestJson<Answer>(url: string, init: RequestInit): Promise<Answer> {
  const response = await request(url, init);
  const answer = await response.json().catch(() => undefined);
  if (!answer) throw await failureOf(response);
  return answer;
}

/** A successful response, with its body still to be read. */
export async function request(url: string, init: RequestInit): Promise<Response> {
  // On Back, a browser uses its cache without asking the server, even after signing out.
  const response = await fetch(url, { ...init, cache: 'no-store' }).catch(() => {
    throw new RequestFailure(0, 'The server did not answer. Check that Spanline is running.');
  });
  if (response.ok || response.status === 401) noteSignedOut(!response.ok);
  if (response.headers.has(DAMAGE_HEADER)) reportDamage();
  if (!response.ok) throw await failureOf(response);
  return response;
}

async function failureOf(response: Response): Promise<RequestFailure> {
  const { status, headers } = response;
  if (status === 401) return new RequestFailure(status, 'You are signed out.');
  // A proxy in between may answer with something other than JSON.
  const answer = await response.json().catch(() => undefined);
  const msg: string | undefined = answer?.errors?.[0]?.msg;
  const message =
    status === 429
      ? withWait(msg ?? 'There are too many requests.', headers.get('retry-after') ?? '')
      : (msg ?? `The server's answer (HTTP ${status}) was unreadable.`);
  return new RequestFailure(status, message);
}

function withWait(message: string, retryAfter: string): string {
  const waitMs = parseRetryAfterMs(retryAfter, Date.now());
  if (waitMs === 0) return message;
  return `${message.replace(/[.;,]? try again.*|\.$/i, '')}. Try again in ${formatWait(waitMs)}.`;
}

let isSignedOut = false;
const SESSION_EVENT = 'spanline:session';

/** Called for each response. It may become false again, after a sign-in in another tab. */
function noteSignedOut(isNow: boolean): void {
  if (isNow === isSignedOut) return;
  isSignedOut = isNow;
  dispatchEvent(new Event(SESSION_EVENT));
}

export function useIsSignedOut(): boolean {
  const [value, setValue] = useState(isSignedOut);
  useListener(window, [SESSION_EVENT], () => setValue(isSignedOut));
  return value;
}

export function fetchServices(signal: AbortSignal): Promise<string[]> {
  return dataOf('services', signal);
}

export function fetchOperations(service: string, signal: AbortSignal): Promise<string[]> {
  return dataOf(`services/${encodeURIComponent(service)}/operations`, signal);
}

export async function fetchTrace(traceId: string, signal: AbortSignal): Promise<Span[]> {
  const route = `traces/${encodeURIComponent(traceId)}`;
  const { data } = await getJson<{ data: [CompactTrace] }>(route, { compact: 'true' }, signal);
  return decodeCompactTrace(data[0]);
}

async function dataOf<Item>(route: string, signal: AbortSignal): Promise<Item[]> {
  return (await getJson<{ data: Item[] | null }>(route, {}, signal)).data ?? [];
}
