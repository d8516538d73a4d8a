import { shortTraceId } from '../../../../proto/ids';
import { tracePath } from '../../navigation/routes';

/** With a query, the trace view marks the spans that match. */
export function addressOfTrace(traceId: string, query?: string): string {
  return tracePath(shortTraceId(traceId), { q: query });
}
