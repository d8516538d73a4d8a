import { z } from 'zod';
import type { TraceSummary } from '../../../store/trace-summary';
import { formatDuration } from '../../analysis/format';
import { answerSearch } from '../../api/search/search-answer';
import { quoteNames } from '../text/quoting';
import { isoTime, spanCounts } from '../text/wording';
import { apiParameters, optionalText, wholeNumber, windowArguments } from './arguments';
import { defineTool } from './tool';

const QUERY_LANGUAGE = `A trace matches when ONE of its spans meets the whole query. Empty: every trace.
Example: service=checkout duration>250ms (http.status_code>=500 OR error=true) NOT http.url=*/health*
- The span's fields: service, operation, kind (server, client, producer, consumer, internal), error (true, false), duration (needs a unit: us, ms, s, m).
- Its trace's: trace.duration, trace.spans, trace.error, trace.service, trace.id. For traces through two services: service=web trace.service=db
- Any other key is an attribute. Operators: = != > >= < <=. * is a wildcard; key=* means it has the key. No regular expressions, and no key:value.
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
  scope: 'read',
  takes: {
    query: optionalText(QUERY_LANGUAGE),
    ...windowArguments('all that is stored'),
    sort: z.enum(['newest', 'slowest']).default('newest').describe('By the matching span'),
    limit: wholeNumber(1, 50).default(10).describe('Traces in a page'),
    cursor: optionalText('For the next page, with the same query and sort'),
  },
  async answer({ query, sort, limit, cursor, ...window }, context) {
    const parameters = apiParameters(context, window, { q: query, sort, limit, cursor });
    const { traces, nextCursor, cutShort, damaged } = await answerSearch(
      context.source,
      parameters,
    );
    return [
      ...traces.map(summaryLine),
      traces.length === 0 && !nextCursor && (cursor ? 'There are no more.' : NOTHING_FOUND),
      damaged && 'Damaged data was passed over, so traces or spans may be missing.',
      cutShort && 'Time ran out before the page was full. Go on, or narrow the search.',
      nextCursor !== null && `There may be more: cursor=${nextCursor}`,
    ].filter((line) => line !== false);
  },
});

function summaryLine(trace: TraceSummary): string {
  const { traceId, startUs, durationUs, spanCount, errorCount, match, matchCount } = trace;
  const root = quoteNames({ service: trace.rootService, operation: trace.rootOperation });
  const whole = `${formatDuration(durationUs)}, ${spanCounts(spanCount, errorCount)}`;
  const line = `${traceId} ${root} at ${isoTime(startUs)}: ${whole}`;
  if (matchCount >= spanCount) return line;
  const others = matchCount > 1 ? ` and ${matchCount - 1} more` : '';
  return `${line}. Matched by span ${match.spanId} ${quoteNames(match)} (${formatDuration(match.durationUs)})${others}`;
}
