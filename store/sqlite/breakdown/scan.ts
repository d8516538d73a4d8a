import type {
  Breakdown,
  BreakdownQuery,
  GroupValues,
} from '../../../analysis/graph/breakdown-types';
import { MAX_VALUE_LENGTH } from '../../../analysis/graph/breakdown-types';
import { EVENT_FIELD } from '../../../proto/jaeger/conventions';
import { LOG_RECORD_KEY } from '../../../proto/log-record';
import type { Condition } from '../../../query-language/condition';
import { ANY_SPAN } from '../../../query-language/evaluate';
import { markCondition } from '../../../query-language/merged-trace';
import { keysThatLogsAffect, LOG_REACH_US } from '../../breakdown/group-values';
import { planPasses } from '../../breakdown/plan';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import type { Bounds } from '../block/summary';
import { type Expression, searchExpression } from '../index/terms';
import { BlockMatcher } from '../search/block-matcher';
import { BlockQueue, boundsOfFilter } from '../search/block-queue';
import { type FolderView, viewOf } from '../search/snapshot';
import type { OpenSegments } from '../segment/open-segments';
import { BlockReader } from './block-reader';

/** How long it keeps its thread, before other queries get a turn. */
const SLICE_MS = 20;

/**
 * A breakdown as a scan, whose pages are empty but for the last. That holds the answer, unless the
 * answer depends on log records: see `StoreCapabilities.breakdownOfRows`.
 */
export function* scanBreakdown(
  segments: OpenSegments,
  query: BreakdownQuery,
): Generator<Breakdown[], undefined> {
  const steps = stepsOf(segments, query);
  for (;;) {
    const sliceEndMs = performance.now() + SLICE_MS;
    do {
      const step = steps.next();
      if (step.done) return void (yield step.value ? [step.value] : []);
    } while (performance.now() < sliceEndMs);
    yield [];
  }
}

/** It yields after each block. All passes see the folder as it was at the start. */
function* stepsOf(
  segments: OpenSegments,
  query: BreakdownQuery,
): Generator<void, Breakdown | undefined> {
  const view = viewOf(segments);
  const plan = planPasses(query);
  if (yield* dependsOnLogs(segments, view, query)) return undefined;
  for (let step = plan.next(); ; step = plan.next()) {
    if (step.done) return step.value;
    const pass = step.value;
    const reader = new BlockReader(query, pass);
    const bounds = boundsOfFilter({ where: query.where, fromUs: pass.fromUs, toUs: pass.toUs });
    const expression = narrowed(query, pass.options.only);
    let isStopped = false;
    for (const { block, restUntilUs } of newestFirst(segments, view, expression, bounds)) {
      if (block) reader.read(block);
      isStopped = !pass.advance(restUntilUs);
      if (isStopped) break;
      yield;
    }
    if (!isStopped) pass.advance(Number.NEGATIVE_INFINITY);
  }
}

/** Each block, with the latest start that a later one may hold. A deleted block is undefined. */
function* newestFirst(
  segments: OpenSegments,
  view: FolderView,
  expression: Expression | undefined,
  bounds: Bounds,
): Generator<{ block: Block | undefined; restUntilUs: number }> {
  for (const { unindexed } of view.segments) {
    for (const { block } of unindexed) yield { block, restUntilUs: Number.POSITIVE_INFINITY };
  }
  const queue = new BlockQueue(segments, view.segments, { sort: 'newest', expression, bounds });
  for (let key = queue.take(); key; key = queue.take()) {
    const { id } = key;
    // Past the cache, which a long scan would only empty.
    const block = segments.with(key.segment, (segment) => segment.block(id));
    yield { block, restUntilUs: queue.peek()?.bound ?? Number.NEGATIVE_INFINITY };
  }
}

function narrowed(
  { where, by }: BreakdownQuery,
  only: readonly GroupValues[] | undefined,
): Expression | undefined {
  const ofQuery = searchExpression(where);
  const ofGroups = only?.map((values) =>
    searchExpression({ type: 'all', of: values.flatMap((value, at) => hint(by[at], value)) }),
  );
  if (!ofGroups?.every((each) => each !== undefined)) return ofQuery;
  const ofAny: Expression = { type: 'any', of: ofGroups };
  return ofQuery === undefined ? ofAny : { type: 'all', of: [ofQuery, ofAny] };
}

/** What a span with this value meets, if the index can look for it. */
function hint(key: BreakdownQuery['by'][number], value: string | null): Condition[] {
  if (value === null || value.length >= MAX_VALUE_LENGTH) return [];
  if (key.type === 'service' || key.type === 'operation') return [{ type: key.type, name: value }];
  if (key.type !== 'tag') return [];
  return [
    { type: 'any', of: key.names.map((name) => ({ type: 'tag', key: name.key, text: value })) },
  ];
}

function* dependsOnLogs(
  segments: OpenSegments,
  view: FolderView,
  query: BreakdownQuery,
): Generator<void, boolean> {
  const keys = keysThatLogsAffect(query);
  if (keys?.length === 0) return false;
  const toUs = query.startUs + query.pointCount * query.stepUs + LOG_REACH_US;
  const bounds = boundsOfFilter({ ...ANY_SPAN, fromUs: query.startUs - LOG_REACH_US, toUs });
  const expression = searchExpression(markCondition([LOG_RECORD_KEY]));
  for (const { block } of newestFirst(segments, view, expression, bounds)) {
    if (block && hasLogWith(block, keys)) return true;
    yield;
  }
  return false;
}

function hasLogWith(block: Block, keys: readonly string[] | undefined): boolean {
  const { attributes, columns, rows } = block;
  const takesAny = !keys || keys.includes(EVENT_FIELD);
  if (!takesAny && !keys.some((key) => attributes.keys.includes(key))) return false;
  const matcher = new BlockMatcher(block, ANY_SPAN.where);
  const hasKey = (number: number): boolean => keys?.includes(attributes.key(number)) === true;
  for (let row = 0; row < block.spanCount; row++) {
    if (!matcher.isLog(row)) continue;
    if (takesAny || block.lists.have(rows.list[row] + 1, columns[Column.EventCount][row], hasKey)) {
      return true;
    }
  }
  return false;
}
