import { tracePath } from '../../navigation/routes';

/** An id of 64 bits is written with 16 digits, as its tracer logs it. */
export function writtenId(traceId: string): string {
  return traceId.replace(/^0{16}(?=.{16})/, '');
}

/** With a query, the trace view marks the spans that match. */
export function addressOfTrace(traceId: string, query?: string): string {
  return tracePath(writtenId(traceId), { q: query });
}
