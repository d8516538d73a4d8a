import { vi } from 'vitest';
import type { Ports } from './peer';

/** The status and the JSON of a route of the query API. */
export async function ask(server: Ports, path: string, request?: RequestInit) {
  const response = await fetch(server.url(16686, path), request);
  const text = await response.text();
  try {
    return { status: response.status, body: JSON.parse(text) };
  } catch {
    throw new Error(`${path} answered ${response.status} with no JSON: ${text.slice(0, 200)}`);
  }
}

/** A trace in Jaeger's JSON, once that many of its spans have arrived. */
export function traceWith(server: Ports, traceId: string, spanCount: number): Promise<any> {
  return vi.waitFor(
    async () => {
      const trace = (await ask(server, `/api/traces/${traceId}`)).body.data?.[0];
      const arrived = trace?.spans.length ?? 0;
      if (arrived < spanCount) throw new Error(`${traceId} has ${arrived} of ${spanCount} spans.`);
      return trace;
    },
    { timeout: 20_000, interval: 25 },
  );
}

export function valuesByKey(tags: { key: string; value: unknown }[]): Record<string, any> {
  return Object.fromEntries(tags.map(({ key, value }) => [key, value]));
}

export function parentOf(span: any): string | undefined {
  return span.references.find(
    ({ refType, traceID }: any) => refType === 'CHILD_OF' && traceID === span.traceID,
  )?.spanID;
}
