import { type Block, blockOfSpan } from '../../analysis/blocks/block';
import { type BlocksAnswer, totalsOf } from '../../analysis/blocks/blocking-functions';
import { idOf } from '../../analysis/blocks/waits';
import { formatCount } from '../../analysis/format';
import { BLOCK_SPAN_NAME } from '../../proto/event-loop-block';
import type { Condition } from '../../query-language/condition';
import { inEnvironment } from '../../query-language/environment';
import { passes, type SpanFilter } from '../../query-language/evaluate';
import type { TraceSort } from '../../query-language/trace-summary';
import { checkLimit } from './errors';
import { spansOfTraces } from './export';
import { type QueryScope, remainingMs, type TimeRange } from './request-context';
import { searchedRange } from './search';

const DEFAULT_LIMIT = 2000;
const MAX_LIMIT = 10_000;
const PAGE_TRACES = 250;
const MAX_LISTED = 100;
/** For a batch of traces, and for one block whose texts are all of the greatest length. */
const [BATCH_BYTES, BLOCK_BYTES] = [4 * 1024 ** 2, 2000];

export interface BlocksRequest extends TimeRange {
  /** By default all. */
  readonly service?: string;
  readonly environment?: string;
  /** The most blocks to read, the newest first. */
  readonly limit?: number;
  /** Reads the longest first instead. The notes do not tell of that. */
  readonly longestFirst?: boolean;
}

/** Adds up the spans of blocks by function. It needs nothing of a store but its search. */
export async function blockingFunctions(
  scope: QueryScope,
  request: BlocksRequest,
  maxBudgetMs = 5000,
): Promise<BlocksAnswer> {
  const { context, pools, settings } = scope;
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_LIMIT);
  const terms: Condition[] = [{ type: 'operation', name: BLOCK_SPAN_NAME }];
  if (request.service) terms.push({ type: 'service', name: request.service });
  const where = inEnvironment({ type: 'all', of: terms }, request.environment);
  const filter: SpanFilter = { where, ...searchedRange(request) };
  const bytes = Math.min(settings.maxBytes, BATCH_BYTES + limit * BLOCK_BYTES);
  await context.memory.acquire(pools.large, bytes);

  const budgetMs = Math.min(maxBudgetMs, remainingMs(context) / 2);
  const sort = request.longestFirst ? 'slowest' : 'newest';
  const { blocks, stoppedBy } = await readBlocks(scope, { ...filter, sort }, limit, budgetMs);
  const totals = totalsOf(blocks);
  const functions = totals.filter(({ cause }) => cause === 'code');
  const others = totals.filter(({ cause }) => cause !== 'code');
  const unlistedCount = [functions, others].reduce(
    (sum, { length }) => sum + Math.max(0, length - MAX_LISTED),
    0,
  );
  const unsampledCount = blocks.filter(({ sampled }) => sampled === false).length;
  const counted = `Only the newest ${formatCount(blocks.length, 'block')}`;
  const notes = [
    stoppedBy === 'limit' && `${counted} could be counted. Narrow the time range.`,
    stoppedBy === 'time' && `${counted} could be read in time. Narrow the time range.`,
    unlistedCount > 0 && `Not listed: ${formatCount(unlistedCount, 'more row')} with less time.`,
    unsampledCount > 0 &&
      `Sampling left out the request behind ${formatCount(unsampledCount, 'block')}. Such a block is counted, and its trace has only the block.`,
  ].filter((note) => note !== false);
  return {
    functions: functions.slice(0, MAX_LISTED),
    others: others.slice(0, MAX_LISTED),
    blockCount: blocks.length,
    cutShort: stoppedBy !== undefined,
    notes,
  };
}

async function readBlocks(
  scope: QueryScope,
  filter: SpanFilter & { readonly sort: TraceSort },
  limit: number,
  budgetMs: number,
): Promise<{ blocks: Block[]; stoppedBy?: 'limit' | 'time' }> {
  const untilMs = performance.now() + budgetMs;
  // By id, since a span may be stored twice, or as unfinished copies of which the longest counts.
  const blocks = new Map<string, Block>();
  let continuation: string | undefined;
  do {
    const leftMs = Math.max(0, untilMs - performance.now());
    const page = await scope.reader.searchPage(
      { ...filter, limit: Math.min(PAGE_TRACES, limit + 1), continuation, budgetMs: leftMs / 2 },
      scope.options,
    );
    const traceIds = page.traces.map(({ traceId }) => traceId);
    for await (const spans of spansOfTraces(scope, [traceIds])) {
      if (blocks.size > 0 && performance.now() > untilMs) {
        return { blocks: [...blocks.values()], stoppedBy: 'time' };
      }
      for (const span of spans) {
        const block = blockOfSpan(span);
        if (!block || !passes(span, filter)) continue;
        const known = blocks.get(idOf(block));
        if (!known && blocks.size === limit)
          return { blocks: [...blocks.values()], stoppedBy: 'limit' };
        if (!known || block.durationUs > known.durationUs) blocks.set(idOf(block), block);
      }
    }
    ({ continuation } = page);
  } while (continuation !== undefined && performance.now() < untilMs);
  return {
    blocks: [...blocks.values()],
    stoppedBy: continuation === undefined ? undefined : 'time',
  };
}
