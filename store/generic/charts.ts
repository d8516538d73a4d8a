import type { ServiceWindow } from '../../analysis/deploys/counts';
import { MINUTE_US, type Minutes } from '../../analysis/graph/chart-types';
import { producerLinksOf } from '../../analysis/graph/peers';
import { deploymentOf } from '../../proto/deployment';
import { durationUs, type Span, StatusCode, startUs } from '../../proto/span';
import { isWithin } from '../../query-language/evaluate';
import { CallJoiner } from '../charts/call-joiner';
import { readCells } from '../charts/cell-format';
import { CellSums } from '../charts/cells';
import { buildChart, type TimedCells } from '../charts/chart-builder';
import { endpointCountsOf, versionCountsOf } from '../charts/deployments';
import { edgesOf } from '../charts/edges';
import { bucketOf } from '../charts/histogram';
import { minutesOf } from '../charts/intervals';
import { NO_NODE, NodeNames } from '../charts/node-names';
import { MAX_CELLS, Part, PendingCounts, type PendingList, partOf } from '../charts/pending-counts';
import { applyCallTags, countedTagsOf, linkFieldsOf } from '../charts/span-fields';
import { Field, Flag, scramble, setDuration, setKey } from '../charts/span-ring';
import { type ChartReader, type ReadOptions, StoreError } from '../store';

/** How many other spans may come between a span and its parent. A power of two. */
const JOINED_SPANS = 2 ** 17;
/** How long before a consumer its producer may start, if only a link ties the two. */
const LINK_REACH_MINUTES = 15;
const MAX_COUNT_BYTES = 256 * 1024 * 1024;

/** Gives at least the spans that start in these minutes, with their parents and children. */
type SpanSource = (minutes: Minutes, options?: ReadOptions) => AsyncIterable<readonly Span[]>;

/** The graph and the charts for a store that keeps no rollups: each query counts the spans again. */
export function chartReaderOver(source: SpanSource): ChartReader {
  async function listsIn(
    windows: readonly ServiceWindow[],
    part: Part,
    options?: ReadOptions,
  ): Promise<TimedCells[]> {
    if (windows.length === 0) return [];
    const minutes = {
      fromMinute: windows.reduce((least, each) => Math.min(least, each.fromMinute), Infinity),
      toMinute: windows.reduce((most, each) => Math.max(most, each.toMinute), 0),
    };
    const lists = await countSpans(source(minutes, options), minutes);
    return cellsOf(
      lists.filter((list) => windows.some((window) => isIn(window, list))),
      part,
    );
  }

  return {
    async graph({ environment, ...minutes }, options) {
      const fromMinute = Math.max(0, minutes.fromMinute - LINK_REACH_MINUTES);
      const lists = await countSpans(source({ ...minutes, fromMinute }, options), minutes);
      const services = lists.filter(({ part }) => part === Part.Service);
      return edgesOf(
        cellsOf(lists, Part.Edges).flatMap(({ cells }) => cells),
        services.map(({ service }) => service),
        environment,
      );
    },
    async chart(query, options) {
      const lists = await listsIn([minutesOf(query)], partOf(query), options);
      return buildChart(query, () => lists);
    },
    async versions(query, options) {
      return versionCountsOf(query, await listsIn(query.windows, Part.Service, options));
    },
    async endpoints(queries, options) {
      const lists = await listsIn(queries, Part.Operations, options);
      return queries.map((query) =>
        endpointCountsOf(
          query,
          lists.filter((list) => isIn(query, list)),
        ),
      );
    },
  };
}

function isIn(window: ServiceWindow, { minute, service }: Omit<TimedCells, 'cells'>): boolean {
  return (
    isWithin(minute, window.fromMinute, window.toMinute - 1) &&
    (window.service ?? service) === service
  );
}

async function countSpans(
  pages: AsyncIterable<readonly Span[]>,
  minutes: Minutes,
): Promise<PendingList[]> {
  const names = new NodeNames();
  const counts = new PendingCounts(names);
  const joiner = new CallJoiner(counts, JOINED_SPANS);
  const fields = new Int32Array(Field.Count);
  for await (const spans of pages) {
    for (const span of spans) {
      const { environment, version } = deploymentOf(span);
      fields[Field.Environment] = names.environmentNumberOf(environment);
      const isNew = readFields(span, fields, names) && joiner.add(fields) !== 'copy';
      if (!isNew) continue;
      counts.addSpan(fields, span.name, version);
      for (const link of producerLinksOf(span)) joiner.add(linkFieldsOf(fields, link));
    }
    if (counts.bytes > MAX_COUNT_BYTES) {
      throw new StoreError('The time range has too many spans to count. Choose a shorter one.');
    }
  }
  const { fromMinute, toMinute } = minutes;
  return [...counts.lists()].filter(({ minute }) => isWithin(minute, fromMinute, toMinute - 1));
}

function cellsOf(lists: readonly PendingList[], part: Part): TimedCells[] {
  return lists
    .filter((list) => list.part === part)
    .sort((a, b) => a.minute - b.minute)
    .map(({ minute, service, cells }) => {
      const sums = new CellSums(MAX_CELLS[part]);
      for (const [key, changes] of cells) sums.addChanges(key, changes);
      return { minute, service, cells: readCells(sums.pack()) };
    });
}

/** Returns false if the span is not to be counted. */
function readFields(span: Span, fields: Int32Array, names: NodeNames): boolean {
  const { kind, traceId, spanId, parentSpanId } = span;
  const service = names.numberOf(span.resource.serviceName, 'service');
  setKey(fields, Field.KeyHigh, traceId, spanId);
  fields[Field.Fingerprint] = scramble(scramble(scramble(service) + kind) ^ startUs(span));
  fields[Field.Minute] = Math.floor(startUs(span) / MINUTE_US);
  fields[Field.Service] = service;
  fields[Field.Peer] = NO_NODE;
  setDuration(fields, durationUs(span));
  fields[Field.Flags] = (bucketOf(Number(span.endTimeNs - span.startTimeNs)) << 16) | kind;
  if (span.statusCode === StatusCode.error) fields[Field.Flags] |= Flag.Failed;
  if (parentSpanId !== '') {
    setKey(fields, Field.ParentKeyHigh, traceId, parentSpanId);
    fields[Field.Flags] |= Flag.HasParent;
  }
  return applyCallTags(
    fields,
    countedTagsOf(kind, span.attributes, span.statusCode === StatusCode.error),
    names,
  );
}
