import { decodeCompactTrace } from '../../../proto/jaeger/api-trace-decoder';
import type { CompactTrace } from '../../../proto/jaeger/compact-json';
import type { Span } from '../../../proto/span';
import { getJson } from './request';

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
