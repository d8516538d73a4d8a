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

/** Why a request failed. An error that is not a `RequestFailure` has only a message. */
export interface Failure extends Error {
  /** The HTTP status, or 0 when no answer came. */
  readonly status?: number;
  /** Set if the failure may pass by itself: when to try again. */
  readonly retryInMs?: number;
  readonly needsSignIn?: boolean;
}

export class RequestFailure extends Error implements Failure {
  constructor(
    readonly status: number,
    message: string,
    readonly retryInMs?: number,
    readonly needsSignIn = false,
  ) {
    super(message);
  }
}

const MIN_RETRY_MS = 2000;
const NO_ANSWER = 'The server did not answer. Check that Spanline is running.';

export function outage(message = NO_ANSWER, status = 0): RequestFailure {
  return new RequestFailure(status, message, MIN_RETRY_MS);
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
  const answer = await response.json().catch((error) => {
    if (error instanceof TypeError) throw outage(); // the connection broke partway
  });
  if (!answer) throw await failureOf(response);
  return answer;
}

/** A successful response, with its body still to be read. */
export async function request(url: string, init: RequestInit): Promise<Response> {
  // On Back, a browser uses its cache without asking the server, even after signing out.
  const response = await fetch(url, { ...init, cache: 'no-store' }).catch(() => {
    throw outage();
  });
  const refusal = refusalOf(response);
  if (response.ok || refusal) noteSession(refusal ?? 'valid');
  if (response.headers.has(DAMAGE_HEADER)) reportDamage();
  if (!response.ok) throw await failureOf(response);
  return response;
}

/** What a proxy answers when it cannot reach the server. */
const GATEWAY_STATUSES = [502, 503, 504];

async function failureOf(response: Response): Promise<RequestFailure> {
  const { status, headers } = response;
  // A proxy in between may answer with something other than JSON.
  const answer = await response.json().catch(() => undefined);
  const msg: string | undefined = answer?.errors?.[0]?.msg;
  if (refusalOf(response)) {
    const message = status === 403 && msg ? msg : 'You are signed out.';
    return new RequestFailure(status, message, undefined, true);
  }
  if (msg === undefined && GATEWAY_STATUSES.includes(status)) {
    const message = `A proxy got no answer from the server (HTTP ${status}). Check that Spanline is running.`;
    return outage(message, status);
  }
  const waitMs = parseRetryAfterMs(headers.get('retry-after') ?? '', Date.now());
  const message =
    status === 429
      ? withWait(msg ?? 'There are too many requests.', waitMs)
      : (msg ?? `The server's answer (HTTP ${status}) was unreadable.`);
  const isBusy = status === 429 || status === 503;
  return new RequestFailure(status, message, isBusy ? Math.max(MIN_RETRY_MS, waitMs) : undefined);
}

function withWait(message: string, waitMs: number): string {
  if (waitMs === 0) return message;
  return `${message.replace(/[.;,]? try again.*|\.$/i, '')}. Try again in ${formatWait(waitMs)}.`;
}

/** With `may-not-read`, the token is still known, but has lost its scope. */
type Session = 'valid' | 'ended' | 'may-not-read';

let session: Session = 'valid';
const SESSION_EVENT = 'spanline:session';

function refusalOf({ status, headers }: Response): Session | undefined {
  if (status === 401) return 'ended';
  const lacksRead = status === 403 && headers.get('www-authenticate')?.includes('scope="read"');
  return lacksRead ? 'may-not-read' : undefined;
}

/** It may become valid again, after a sign-in in another tab. */
function noteSession(now: Session): void {
  if (now === session) return;
  session = now;
  dispatchEvent(new Event(SESSION_EVENT));
}

export function useSession(): Session {
  const [value, setValue] = useState(session);
  useListener(window, [SESSION_EVENT], () => setValue(session));
  return value;
}

export function useIsSignedOut(): boolean {
  return useSession() !== 'valid';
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
