import { MINUTE_US } from '../../analysis/graph/chart-types';
import { deploymentOf } from '../../proto/deployment';
import { type Span, startUs } from '../../proto/span';
import { isWithin } from '../../query-language/evaluate';
import {
  countsAsSpan,
  databaseSystemOf,
  outlineOf,
  statementOf,
} from '../../query-language/groups/outline';
import { hasFailed } from '../../query-language/trace-facts';
import { buildErrors } from '../groups/error-builder';
import { type CountedOutline, GroupCounter } from '../groups/group-counter';
import type { GroupSource } from '../groups/group-source';
import { buildStatements } from '../groups/statement-builder';
import { type GroupReader, type ReadOptions, StoreError } from '../store';

const MAX_COUNT_BYTES = 256 * 1024 * 1024;

export interface CountedTrace {
  readonly stored: readonly Span[];
  /** Those that sampling dropped. */
  readonly unstored?: readonly Span[];
}

/** Gives at least the traces that have a span from this minute on, each once and whole. */
type TraceSource = (
  fromMinute: number,
  options?: ReadOptions,
) => AsyncIterable<readonly CountedTrace[]>;

/** The groups for a store that keeps no rollups: each query counts the traces again. */
export function groupReaderOver(traces: TraceSource): GroupReader {
  return {
    // An error's first time may be long before the time range.
    errorGroups: async (query, options) =>
      buildErrors(query, await countTraces(traces(0, options))),
    statementGroups: async (query, options) =>
      buildStatements(query, await countTraces(traces(query.fromMinute, options))),
  };
}

async function countTraces(pages: AsyncIterable<readonly CountedTrace[]>): Promise<GroupSource> {
  const counter = new GroupCounter();
  for await (const traces of pages) {
    for (const trace of traces) countTrace(trace, counter);
    if (counter.bytes > MAX_COUNT_BYTES) {
      throw new StoreError('The time range has too many spans to count. Choose a shorter one.');
    }
  }
  const lists = [...counter.lists()].sort((a, b) => a.minute - b.minute);
  return (part, ranges, isWanted) => {
    const [first, last] = [ranges[0].fromMinute, ranges[ranges.length - 1].toMinute - 1];
    return lists
      .filter((list) => list.part === part && isWithin(list.minute, first, last))
      .flatMap(({ cells }) => cells.filter(({ subject }) => isWanted(subject)));
  };
}

function countTrace({ stored, unstored = [] }: CountedTrace, counter: GroupCounter): void {
  const isSpan = (row: Span): boolean => countsAsSpan(row, hasFailed(row));
  const storedSpans = stored.filter(isSpan);
  const spans = storedSpans.concat(unstored.filter(isSpan));
  for (const span of spans) {
    const minute = Math.floor(startUs(span) / MINUTE_US);
    counter.addTraffic(minute, span.resource.serviceName, deploymentOf(span).environment, 1);
  }
  if (!spans.some((span) => hasFailed(span) || statementOf(span) !== '')) return;
  counter.addTrace(
    spans.map(
      (span, at): CountedOutline => ({
        ...outlineOf(span),
        ...deploymentOf(span),
        system: databaseSystemOf(span),
        traceId: at < storedSpans.length ? span.traceId : '',
      }),
    ),
  );
}
