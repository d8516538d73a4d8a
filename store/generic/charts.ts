import { MINUTE_US, type Minutes } from '../../analysis/graph/chart-types';
import { hexToInt32 } from '../../proto/ids';
import { type Span, StatusCode, startUs } from '../../proto/span';
import { isWithin } from '../../query-language/evaluate';
import { applyCallTags, CallJoiner } from '../charts/call-joiner';
import { CellSums, edgesOf, readCells } from '../charts/cells';
import { buildChart, type TimedCells } from '../charts/chart-builder';
import { bucketOf } from '../charts/histogram';
import { minutesOf } from '../charts/intervals';
import { MAX_CELLS, NodeNames, Part, PendingCounts, partOf } from '../charts/pending-counts';
import { Field, Flag, hashTraceId, scramble } from '../charts/span-ring';
import { type ChartReader, type ReadOptions, StoreError } from '../store';

/** How many other spans may come between a span and its parent. A power of two. */
const JOINED_SPANS = 2 ** 17;
const MAX_COUNT_BYTES = 256 * 1024 * 1024;

/** Gives at least the spans that start in these minutes, with their parents and children. */
type SpanSource = (minutes: Minutes, options?: ReadOptions) => AsyncIterable<readonly Span[]>;

/** The graph and the charts for a store that keeps no rollups: each query counts the spans again. */
export function chartReaderOver(source: SpanSource): ChartReader {
  return {
    async graph(minutes, options) {
      const lists = await countSpans(source(minutes, options), minutes, Part.Edges);
      return edgesOf(lists.flatMap(({ cells }) => cells));
    },
    async chart(query, options) {
      const minutes = minutesOf(query);
      const lists = await countSpans(source(minutes, options), minutes, partOf(query));
      const chosen = lists.filter(({ service }) => query.services?.includes(service) ?? true);
      return buildChart(query, () => chosen);
    },
  };
}

async function countSpans(
  pages: AsyncIterable<readonly Span[]>,
  minutes: Minutes,
  part: Part,
): Promise<TimedCells[]> {
  const names = new NodeNames();
  const counts = new PendingCounts(names);
  const joiner = new CallJoiner(counts, JOINED_SPANS);
  const fields = new Int32Array(Field.Count);
  for await (const spans of pages) {
    for (const span of spans) {
      const isNew = readFields(span, fields, names) && joiner.add(fields) !== 'copy';
      if (isNew) counts.addSpan(fields, span.name);
    }
    if (counts.bytes > MAX_COUNT_BYTES) {
      throw new StoreError('The time range has too many spans to count. Choose a shorter one.');
    }
  }
  return [...counts.lists()]
    .filter(
      (list) =>
        list.part === part && isWithin(list.minute, minutes.fromMinute, minutes.toMinute - 1),
    )
    .sort((a, b) => a.minute - b.minute)
    .map(({ minute, service, cells }) => {
      const sums = new CellSums(MAX_CELLS[part]);
      for (const [key, changes] of cells) sums.addChanges(key, changes);
      return { minute, service, cells: readCells(sums.pack()) };
    });
}

/** Returns false if the span is not to be counted. */
function readFields(span: Span, fields: Int32Array, names: NodeNames): boolean {
  const { kind, spanId, parentSpanId } = span;
  const [high, low] = hashTraceId((word) => hexToInt32(span.traceId, 8 * word));
  const service = names.numberOf(span.resource.serviceName, 'service');
  fields[Field.KeyHigh] = high ^ hexToInt32(spanId, 0);
  fields[Field.KeyLow] = low ^ hexToInt32(spanId, 8);
  fields[Field.Fingerprint] = scramble(scramble(service * 8 + kind) ^ startUs(span));
  fields[Field.Minute] = Math.floor(startUs(span) / MINUTE_US);
  fields[Field.Nodes] = service;
  fields[Field.Flags] = (bucketOf(Number(span.endTimeNs - span.startTimeNs)) << 16) | kind;
  if (span.statusCode === StatusCode.error) fields[Field.Flags] |= Flag.Failed;
  if (parentSpanId !== '') {
    fields[Field.ParentKeyHigh] = high ^ hexToInt32(parentSpanId, 0);
    fields[Field.ParentKeyLow] = low ^ hexToInt32(parentSpanId, 8);
    fields[Field.Flags] |= Flag.HasParent;
  }
  return applyCallTags(fields, kind, span.attributes, names);
}
