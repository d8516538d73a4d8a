import {
  type BlockTotal,
  describeRequests,
  titleOfTotal,
} from '../../../analysis/blocks/blocking-functions';
import { formatCount, formatDuration } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import { quote, section } from '../format';
import {
  checkNames,
  defineTool,
  ENVIRONMENT,
  optionalText,
  timeRangeArguments,
  timeRangeOf,
} from './tool';

const MAX_FUNCTIONS = 15;

export const getBlockingFunctions = defineTool({
  name: 'get_blocking_functions',
  title: 'List what blocked the event loop',
  description:
    "Lists the functions that blocked a Node service's event loop, by total time, with the " +
    'requests that ran them and an example trace. Garbage collections and pauses are listed apart.',
  takes: {
    service: optionalText("A service's exact name"),
    environment: ENVIRONMENT,
    ...timeRangeArguments('1h'),
  },
  async answer({ service, environment, ...window }, tool) {
    const request = { service, environment, ...timeRangeOf(tool, window) };
    const { functions, others, blockCount, notes } = await tool.queries.blockingFunctions(
      tool.context,
      request,
    );
    if (blockCount === 0) await checkNames(tool, request);
    return [
      `Found ${formatCount(blockCount, 'block')} of an event loop in that time.`,
      ...notes,
      ...section('Functions, the most time first:', functions, totalLine, MAX_FUNCTIONS),
      ...section('Not caused by a function:', others, totalLine),
    ];
  },
});

function totalLine(total: BlockTotal): string {
  const { service, count, totalUs, longestUs, examples } = total;
  const requests = describeRequests(total);
  return (
    `${quote(service, 60)} ${quote(titleOfTotal(total), 220)}: ${formatDuration(totalUs)} in ` +
    `${formatCount(count, 'block')}, longest ${formatDuration(longestUs)}` +
    `${requests && `, run by ${quote(requests, 300)}`}, such as trace ${shortTraceId(examples[0].traceId ?? '')}`
  );
}
