import { formatCount, formatDuration } from '../../../analysis/format';
import type { ErrorGroup, QueryGroup } from '../../../analysis/groups/answers';
import { describeEndpoints } from '../../../analysis/groups/error-groups';
import { describeCaller } from '../../../analysis/groups/query-groups';
import { failuresText, PROBLEM_TITLES } from '../../../analysis/overview/problems';
import { shortTraceId } from '../../../proto/ids';
import type { GroupsRequest } from '../../service/groups';
import { enclose, isoTime, quote, quoteNames } from '../format';
import {
  checkEnvironment,
  checkNames,
  defineTool,
  ENVIRONMENT,
  optionalText,
  type ToolContext,
  timeRangeArguments,
  timeRangeOf,
  wholeNumber,
} from './tool';

const MAX_CALLERS = 3;

const TAKES = {
  service: optionalText("A service's exact name"),
  environment: ENVIRONMENT,
  ...timeRangeArguments('24h'),
  limit: wholeNumber(1, 30).default(10).describe('The most groups'),
};

export const getOverview = defineTool({
  name: 'get_overview',
  title: 'List what is wrong',
  description:
    'Start here. Lists new errors, regressions, N+1 queries and blocked event loops, the worst ' +
    'first, each with a query for search_traces.',
  takes: { environment: ENVIRONMENT, ...timeRangeArguments('24h') },
  async answer({ environment, ...window }, tool) {
    const request = { environment, ...timeRangeOf(tool, window) };
    const answer = await tool.queries.overview(tool.context, request);
    const { problems, spanCount, notes } = answer;
    if (spanCount === 0) await checkEnvironment(tool, environment);
    return [
      `Found ${formatCount(problems.length, 'problem')} in ${formatCount(spanCount, 'span')} ${rangeText(answer)}.`,
      ...failuresText(answer),
      ...notes,
      ...problems.map(
        ({ kind, sentence, query, range: own }) =>
          `- ${PROBLEM_TITLES[kind]}: ${enclose(sentence)} Query ${enclose(query)}${own ? ` ${rangeText(own)}` : ''}`,
      ),
    ];
  },
});

export const getErrors = defineTool({
  name: 'get_errors',
  title: 'List errors by kind',
  description:
    'Lists failures, grouped by where they began, their type, message and stack. New groups come ' +
    'first, then the most frequent. Each has examples, and a query for search_traces.',
  takes: TAKES,
  async answer(input, tool) {
    const answer = await tool.queries.errors(tool.context, requestOf(input, tool));
    if (answer.groups.length === 0) await checkNames(tool, input);
    return [
      `Found ${formatCount(answer.failureCount, 'failure')} in ${formatCount(answer.groupCount, 'group')} ${rangeText(answer)}.`,
      ...answer.notes,
      ...answer.groups.flatMap(errorLines),
    ];
  },
});

export const getQueries = defineTool({
  name: 'get_queries',
  title: 'List database queries',
  description:
    'Lists database statements without their literals, the most total time first, with their ' +
    'callers and the endpoints where they are an N+1. Each has a query for search_traces.',
  takes: TAKES,
  async answer(input, tool) {
    const answer = await tool.queries.queries(tool.context, requestOf(input, tool));
    if (answer.groups.length === 0) await checkNames(tool, input);
    return [
      `Found ${formatCount(answer.callCount, 'call')} of ${formatCount(answer.groupCount, 'statement')} ${rangeText(answer)}.`,
      ...answer.notes,
      ...answer.groups.flatMap(queryLines),
    ];
  },
});

interface Input {
  readonly service?: string;
  readonly environment?: string;
  readonly since?: string;
  readonly until?: string;
  readonly limit: number;
}

function requestOf(
  { service, environment, limit, ...window }: Input,
  tool: ToolContext,
): GroupsRequest {
  const services = service === undefined ? undefined : [service];
  return { services, environment, limit, ...timeRangeOf(tool, window) };
}

function rangeText({ startUs, endUs }: { startUs: number; endUs: number }): string {
  return `from ${isoTime(startUs)} to ${isoTime(endUs + 1)}`;
}

function errorLines(group: ErrorGroup): string[] {
  const { title, count, isNew, frames, firstUs, firstVersion, lastUs, examples, query } = group;
  const at = frames.length > 0 ? ` at ${quote(frames.join(' < '), 300)}` : '';
  const version = firstVersion ? ` in version ${quote(firstVersion)}` : '';
  const suchAs = examples.length > 0 ? ` Such as trace ${shortTraceId(examples[0])}.` : '';
  return [
    '',
    `${isNew ? 'NEW ' : ''}${quote(title, 300)}: ${formatCount(count, 'failure')}, begun in ${quoteNames(group)}${at}.`,
    `  First ${isoTime(firstUs)}${version}, last ${isoTime(lastUs)}. On ${enclose(describeEndpoints(group, MAX_CALLERS))}.${suchAs}`,
    `  Query ${enclose(query)}`,
  ];
}

function queryLines(group: QueryGroup): string[] {
  const { statement, totalUs, calls, callsPerRequest, p95Us, callers, query } = group;
  return [
    '',
    `${quote(statement, 400)}: ${formatDuration(totalUs)} in ${formatCount(calls, 'call')}, ${callsPerRequest} a request, p95 ${formatDuration(p95Us)}.`,
    ...callers
      .filter(({ repeats }, rank) => rank < MAX_CALLERS || repeats)
      .map(
        (caller) =>
          `  ${quote(caller.service, 60)} ${quote(caller.endpoint)}: ${describeCaller(caller)}`,
      ),
    `  Query ${enclose(query)}`,
  ];
}
