import { isOwnTraffic } from '../../own-traffic';
import { recordError } from '../../span/record-error';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { patchMethod } from '../patch';
import { defaultPort, headersFor, startClientSpan, tagDestination } from './client-span';

/** `fetch` reads these wherever they are, while a spread misses the inherited ones. */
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
    const call = isOwnTraffic() ? undefined : prepare(tracer, input, init as RequestInit);
    if (!call) return fetch.apply(self, args);
    return settle(call.span, () => fetch.call(self, input, call.init, ...rest));
  });
}

/** Undefined for a call that sends no HTTP. That includes those which `fetch` is about to refuse. */
function prepare(tracer: Tracer, input: unknown, callerInit: RequestInit | undefined) {
  try {
    const request = input instanceof Request ? input : undefined;
    const url = new URL(request?.url ?? String(input));
    // Credentials in the URL are refused with an error that quotes them.
    if (!/^https?:$/.test(url.protocol) || url.username || url.password) return undefined;
    const headers = new Headers(
      callerInit?.headers === undefined ? request?.headers : callerInit.headers,
    );
    const init = copyOf(callerInit, request);
    const span = startClientSpan(tracer, 'fetch', init.method ?? request?.method);
    for (const [name, value] of headersFor(tracer, span)) headers.set(name, value);
    if (span.isRecording()) {
      tagDestination(span, url.href, url.hostname, Number(url.port) || defaultPort(url.protocol));
    }
    // As a plain object, because wrappers further down often spread it.
    return { span, init: { ...init, headers: Object.fromEntries(headers) } };
  } catch {
    return undefined;
  }
}

function copyOf(init: RequestInit | undefined, request: Request | undefined): RequestInit {
  // Any init at all makes `fetch` forget a Request's referrer, and there is about to be one.
  if (!init)
    return request ? { referrer: request.referrer, referrerPolicy: request.referrerPolicy } : {};
  const copy: Record<string, unknown> = { ...init };
  for (const member of INIT_MEMBERS) {
    if (member in init) copy[member] ??= Reflect.get(init, member);
  }
  return copy;
}

async function settle(span: Span, send: () => unknown): Promise<unknown> {
  try {
    const response = (await send()) as Response | undefined;
    const status = response?.status ?? 0;
    span.setTag('http.status_code', status);
    if (status >= 500) span.setTag('error', true);
    return response;
  } catch (error) {
    // Every network error says "fetch failed", and the cause says which.
    recordError(span, error instanceof TypeError ? (error.cause ?? error) : error);
    throw error;
  } finally {
    span.finish();
  }
}
