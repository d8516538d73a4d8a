import type { JsonTrace } from '../../../proto/jaeger/json-types';

export class RequestFailure extends Error {
  /** @param status the HTTP status, or 0 when no answer came */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

interface Envelope<Item> {
  data?: Item[] | null;
  errors?: { msg: string }[] | null;
}

export function fetchServices(signal: AbortSignal): Promise<string[]> {
  return get('services', signal);
}

export function fetchOperations(service: string, signal: AbortSignal): Promise<string[]> {
  return get(`services/${encodeURIComponent(service)}/operations`, signal);
}

export function fetchTraces(search: URLSearchParams, signal: AbortSignal): Promise<JsonTrace[]> {
  return get(`traces?${search}`, signal);
}

export async function fetchTrace(traceId: string, signal: AbortSignal): Promise<JsonTrace> {
  const [trace] = await get<JsonTrace>(`traces/${encodeURIComponent(traceId)}`, signal);
  return trace;
}

async function get<Item>(route: string, signal: AbortSignal): Promise<Item[]> {
  const response = await fetch(`/api/${route}`, { signal }).catch(() => {
    throw new RequestFailure(0, 'The server did not answer. Check that Spanline is running.');
  });
  // A proxy in between may answer with something other than JSON.
  const envelope: Envelope<Item> | undefined = await response.json().catch(() => undefined);
  if (response.ok && envelope?.data) return envelope.data;
  throw new RequestFailure(
    response.status,
    envelope?.errors?.[0]?.msg ?? `The server's answer (HTTP ${response.status}) was unreadable.`,
  );
}
