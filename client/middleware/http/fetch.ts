import { type HeaderEntry, withChanges } from '../../propagation/header-merger';
import { recordError } from '../../span/record-error';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { isSuppressed } from '../frames';
import { patchMethod } from '../patch';
import { changesFor, defaultPort, startClientSpan, tagDestination } from './client-span';
import { conventionsOf, tagErrorType, tagStatus } from './conventions';

/** The options of `fetch`. It reads inherited ones too, which a spread would miss. */
const INIT_MEMBERS = [
  'body',
  'cache',
  'credentials',
  'dispatcher',
  'duplex',
  'integrity',
  'keepalive',
  'method',
  'mode',
  'priority',
  'redirect',
  'referrer',
  'referrerPolicy',
  'signal',
];

/**
 * Traces the global `fetch`, up to the arrival of the response's headers. Returns the function that
 * undoes it.
 */
export function instrumentFetch(tracer: Tracer): () => void {
  if (typeof globalThis.fetch !== 'function') return () => {};
  return patchMethod(globalThis, 'fetch', (fetch, self, args) => {
    const [input, init, ...rest] = args;
    const call = isSuppressed(tracer) ? undefined : prepare(tracer, input, init as RequestInit);
    if (!call) return fetch.apply(self, args);
    const { scopeManager } = tracer;
    const frame = { ...scopeManager.frame(), isInFetch: true };
    const send = () => fetch.call(self, input, call.init, ...rest);
    return sendInSpan(call.span, () => scopeManager.run(frame, send));
  });
}

/** Starts the span and adds its headers. Undefined if the call is not HTTP, or is invalid. */
function prepare(tracer: Tracer, input: unknown, callerInit: RequestInit | undefined) {
  try {
    const request = input instanceof Request ? input : undefined;
    const url = new URL(request?.url ?? String(input));
    // `fetch` rejects a URL with credentials, and its error would put them on the span.
    if (!/^https?:$/.test(url.protocol) || url.username || url.password) return undefined;
    const given = entriesAsWritten(
      callerInit?.headers === undefined ? request?.headers : callerInit.headers,
    );
    const init = copyInit(callerInit, request);
    const span = startClientSpan(tracer, 'fetch', init.method ?? request?.method);
    const headers = withChanges(given, changesFor(tracer, span, given, url.search));
    if (span.isRecording()) {
      tagDestination(span, url.href, url.hostname, Number(url.port) || defaultPort(url.protocol));
    }
    // As a plain object, because wrappers further down often spread it.
    return { span, init: { ...init, headers: Object.fromEntries(headers) } };
  } catch {
    return undefined;
  }
}

/** One entry for each header. `Headers` lowers the case of names, which `fetch` sends as they are. */
function entriesAsWritten(source: RequestInit['headers']): HeaderEntry[] {
  const headers = new Headers(source);
  const written = Array.isArray(source) ? source.map(([name]) => name) : Object.keys(source ?? {});
  const spellings = new Map(written.map((name) => [String(name).toLowerCase(), String(name)]));
  return Array.from(new Set(headers.keys()), (name) => [
    spellings.get(name) ?? name,
    headers.get(name),
  ]);
}

function copyInit(init: RequestInit | undefined, request: Request | undefined): RequestInit {
  // Passing any init resets a Request's referrer, and one is needed for the headers.
  if (!init)
    return request ? { referrer: request.referrer, referrerPolicy: request.referrerPolicy } : {};
  const copy: Record<string, unknown> = { ...init };
  for (const member of INIT_MEMBERS) {
    if (member in init) copy[member] ??= Reflect.get(init, member);
  }
  return copy;
}

/** Sends the request, and finishes the span with its status or its error. */
async function sendInSpan(span: Span, send: () => unknown): Promise<unknown> {
  const conventions = conventionsOf(span.tracer());
  try {
    const response = (await send()) as Response | undefined;
    const status = response?.status ?? 0;
    tagStatus(span, conventions, status);
    if (status >= 500) tagErrorType(span.setTag('error', true), conventions, status);
    return response;
  } catch (error) {
    // Every network error says "fetch failed", and the cause says which.
    const cause = error instanceof TypeError ? (error.cause ?? error) : error;
    recordError(span, cause);
    tagErrorType(span, conventions, cause);
    throw error;
  } finally {
    span.finish();
  }
}
