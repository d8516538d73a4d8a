import { z } from 'zod';
import { describeMessage, percent } from '../../../analysis/explain/describe';
import type { Cause, ExtraTime, Origin } from '../../../analysis/explain/explanation';
import { formatDuration } from '../../../analysis/format';
import { DAMAGE_NOTICE } from '../../../analysis/query-api/answers';
import { shortTraceId } from '../../../proto/ids';
import { enclose, MAX_ROWS, quote, quoteNames, section } from '../format';
import {
  checkEnvironment,
  defineTool,
  ENVIRONMENT,
  optionalText,
  timeRangeArguments,
  timeRangeOf,
} from './tool';

const MAX_EXAMPLES = 2;

export const explainTraces = defineTool({
  name: 'explain_traces',
  title: 'Explain slow or failing traces',
  description:
    'Answers "why are some requests slow?" or "why do some fail?". Compares the slow or failing ' +
    'traces with the others of the same endpoint, and names the attributes and calls that set ' +
    'them apart by more than chance, with examples. It needs at least 20 traces.',
  takes: {
    query: optionalText(
      'Which traces to look at, as for search_traces. It must match the good ones too: ' +
        'service=checkout, not error=true or duration>1s. Default: all',
    ),
    by: z.enum(['slow', 'failing']).default('slow').describe('What to explain'),
    threshold: optionalText(
      'With by=slow, the duration from which a trace is slow, such as 250ms. Default: found for each endpoint',
    ),
    environment: ENVIRONMENT,
    ...timeRangeArguments('all that is stored'),
  },
  async answer({ query, environment, by, threshold, ...window }, tool) {
    const request = { query, environment, by, threshold, ...timeRangeOf(tool, window) };
    const answer = await tool.queries.explain(tool.context, request);
    if (answer.sample.traceCount === 0) await checkEnvironment(tool, environment);
    // Every tool reports damage in its first line.
    const notes = answer.notes.filter((note) => note !== DAMAGE_NOTICE);
    return [
      enclose(answer.summary), // it may name an operation
      ...answer.causes.slice(0, MAX_ROWS).flatMap(causeLines),
      ...section('Where the extra time goes, per slow trace:', answer.extraTime, extraLine),
      ...section('Where the failures begin:', answer.origins, originLine),
      ...section('Notes:', notes, (note) => enclose(note)),
    ];
  },
});

function causeLines({ sentence, related, query, examples }: Cause, index: number): string[] {
  const labels = related.slice(0, MAX_ROWS).map(({ label }) => enclose(label, 200));
  return [
    '',
    `${index + 1}. ${enclose(sentence)}`,
    ...(labels.length > 0 ? [`Much the same traces have: ${labels.join(', ')}`] : []),
    `Query for them: ${enclose(query, 1000)}`,
    `Examples: ${examples.slice(0, MAX_EXAMPLES).map(shortTraceId).join(' ')}`,
  ];
}

function extraLine(extra: ExtraTime): string {
  return `+${formatDuration(extra.extraUs)} (${percent({ count: extra.share, of: 1 })}) ${quoteNames(extra)}`;
}

function originLine(origin: Origin): string {
  const said = origin.message ? ` ${describeMessage(origin, (text) => quote(text, 300))}` : '';
  return `${percent(origin.group)} ${quoteNames(origin)}${said}, as in trace ${shortTraceId(origin.examples[0])}`;
}
