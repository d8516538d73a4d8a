import { percent } from '../../../analysis/explain/describe';
import type { Finding } from '../../../analysis/findings/finding';
import { formatCount, formatDuration } from '../../../analysis/format';
import type { Figures } from '../../../analysis/query-api/answers';
import { headingOf } from '../../../analysis/reports';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import { enclose, quoteNames } from './quoting';

/** To the second, in UTC, as a tool takes it back. */
export function isoTime(epochUs: number): string {
  return `${new Date(epochUs / 1000).toISOString().slice(0, -5)}Z`;
}

export function spanCounts(spanCount: number, errorCount: number): string {
  const failed = errorCount > 0 ? `, ${errorCount.toLocaleString('en')} failed` : '';
  return formatCount(spanCount, 'span') + failed;
}

export function headingLine(tree: TraceTree, root: SpanNode): string {
  const heading = headingOf(tree, root);
  const { traceId, startUs, durationUs, spanCount, errorCount } = heading;
  const rootUs = heading.root.durationUs;
  const inAll =
    durationUs > rootUs * 1.05 ? ` (${formatDuration(durationUs)} to the last end)` : '';
  return (
    `Trace ${shortTraceId(traceId)} ${quoteNames(heading.root)} at ${isoTime(startUs)}: ` +
    `${formatDuration(rootUs)}${inAll}, ${spanCounts(spanCount, errorCount)}`
  );
}

export function findingLine({ kind, text, spans }: Finding): string {
  return `- ${kind} at span ${spans[0].spanId}: ${enclose(text)}`;
}

export function figuresText({ calls, errors, p50Us, p95Us, p99Us }: Figures): string {
  if (calls === 0) return 'no calls';
  const failed = errors > 0 ? `, ${errors} failed (${percent({ count: errors, of: calls })})` : '';
  const [p50, p95, p99] = [p50Us, p95Us, p99Us].map((us) => formatDuration(us ?? 0));
  return `${formatCount(calls, 'call')}${failed}, p50 ${p50}, p95 ${p95}, p99 ${p99}`;
}
