import { z } from 'zod';
import { levelHintFor } from '../../../analysis/logs';
import type { SearchAnswer } from '../../../analysis/query-api/answers';
import { formatElapsedWithNote, formatMatchElapsed } from '../../../analysis/unfinished';
import { shortTraceId } from '../../../proto/ids';
import { syntaxHintFor } from '../../../query-language/hints';
import { type TraceSummary, unverifiedNotes } from '../../../query-language/trace-summary';
import { remainingMs } from '../../service/request-context';
import type { SearchRequest } from '../../service/search';
import { isoTime, quoteNames, spanCounts } from '../format';
import {
  checkEnvironment,
  defineTool,
  ENVIRONMENT,
  optionalText,
  type ToolContext,
  timeRangeArguments,
  timeRangeOf,
  wholeNumber,
} from './tool';

const QUERY_LANGUAGE = `A trace matches when ONE of its spans meets the whole query. Empty: every trace.
Example: service=checkout duration>250ms (http.status_code>=500 OR error=true) NOT http.url=*/health*
- The span's fields: service, operation, kind (server, client, producer, consumer, internal), error (true, false), duration (needs a unit: us, ms, s, m).
- Its trace's: trace.duration, trace.spans, trace.error, trace.service, trace.id. For traces through two services: service=web trace.service=db
- trace.has(…) asks for another span of the trace: service=web trace.has(service=db error=true)
- Any other key is an attribute. Operators: = != > >= < <=. * is a wildcard; key=* means it has the key. No key:value.
- =~ and !~ take an RE2 regular expression that must match the whole value: operation=~"GET /items/\\d+"
- Structure: {A} > {B} finds B spans whose parent is an A, >> with an A ancestor, < with an A child, << with an A descendant; !> and so on negate. {A} AND {B} needs both in one trace. Example: {service=web} > {service=db error=true}
- A bare word or a "quoted text" is looked for in all names and values.
- A space means AND. There are also OR, NOT and parentheses. Quote values with spaces: operation="GET /cart"`;

const NOTHING_FOUND =
  'No trace matches. Widen the time range or drop a condition: one span must meet them all, and ' +
  'values must match whole and in their case, unless they have a *. list_services has the exact names.';

export const searchTraces = defineTool({
  name: 'search_traces',
  title: 'Search traces',
  description:
    'Finds traces, and lists each with its id, root span, start, duration and the span that ' +
    'matched. Read one with get_trace.',
  takes: {
    query: optionalText(QUERY_LANGUAGE),
    environment: ENVIRONMENT,
    ...timeRangeArguments('all that is stored'),
    sort: z.enum(['newest', 'slowest']).default('newest').describe('By the matching span'),
    limit: wholeNumber(1, 50).default(10).describe('Traces in a page'),
    skip: wholeNumber(0, 900).default(0).describe('Traces to skip, for a later page'),
  },
  async answer({ query, environment, sort, limit, skip, since, until = 'now' }, tool) {
    const request = { query, environment, sort, ...timeRangeOf(tool, { since, until }) };
    const { traces, cutShort } = await firstTraces(tool, request, skip + limit + 1);
    if (traces.length === 0) await checkEnvironment(tool, environment);
    const page = traces.slice(skip, skip + limit);
    const end = new Date(Number(request.endUs) / 1000).toISOString();
    return [
      ...page.map(summaryLine),
      ...unverifiedNotes(page),
      page.length === 0 && !cutShort && (traces.length > 0 ? 'There are no more.' : NOTHING_FOUND),
      traces.length === 0 && (levelHintFor(query ?? '') ?? syntaxHintFor(query ?? '') ?? false),
      cutShort && 'Time ran out, so there may be more. Narrow the time range, or add service=….',
      traces.length > skip + limit && `For more, add skip=${skip + limit} and until=${end}`,
    ].filter((line) => line !== false);
  },
});

/** Cursors are not shown: one may be 3 kB of noise, which a model cannot copy reliably. */
async function firstTraces(
  { queries, context }: ToolContext,
  request: SearchRequest,
  count: number,
): Promise<Pick<SearchAnswer, 'traces' | 'cutShort'>> {
  const stopAtMs = performance.now() + remainingMs(context) / 3;
  const traces: TraceSummary[] = [];
  for (let cursor: string | undefined; ; ) {
    const page = await queries.search(context, {
      ...request,
      cursor,
      limit: count - traces.length,
    });
    traces.push(...page.traces);
    if (page.nextCursor === null || traces.length >= count) return { traces, cutShort: false };
    if (performance.now() > stopAtMs) return { traces, cutShort: true };
    cursor = page.nextCursor;
  }
}

function summaryLine(trace: TraceSummary): string {
  const { traceId, startUs, spanCount, errorCount, match, matchCount } = trace;
  const root = quoteNames({ service: trace.rootService, operation: trace.rootOperation });
  const totals = `${formatElapsedWithNote(trace)}, ${spanCounts(spanCount, errorCount)}`;
  const line = `${shortTraceId(traceId)} ${root} at ${isoTime(startUs)}: ${totals}`;
  if (matchCount >= spanCount) return line;
  const others = matchCount > 1 ? ` and ${matchCount - 1} more` : '';
  return `${line}. Matched by span ${match.spanId} ${quoteNames(match)} (${formatMatchElapsed(match)})${others}`;
}
