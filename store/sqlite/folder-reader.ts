import type {
  EndpointCounts,
  EndpointsQuery,
  VersionCounts,
  VersionsQuery,
} from '../../analysis/deploys/counts';
import type { Breakdown, BreakdownQuery } from '../../analysis/graph/breakdown-types';
import type { Chart, ChartQuery, Edge, GraphQuery } from '../../analysis/graph/chart-types';
import type {
  ErrorCounts,
  ErrorQuery,
  GroupQuery,
  StatementCounts,
} from '../../analysis/groups/group-types';
import type { Span } from '../../proto/span';
import { ANY_SPAN, type SpanFilter } from '../../query-language/evaluate';
import type { TraceSort, TraceSummary } from '../../query-language/trace-summary';
import type { RankedFilter } from '../core';
import { distinctOperations, firstNames } from '../generic/results';
import type { SortKey } from '../sort-key';
import type { ArchivePageRequest } from '../store';
import {
  type NewMatches,
  type Operation,
  type PageRequest,
  StoreError,
  type StoreListener,
  type TagRequest,
  type TagTexts,
  type TraceLimits,
  type TracePage,
} from '../store';
import { Archive } from './archive';
import { memoryOf } from './block/pack';
import { scanBreakdown } from './breakdown/scan';
import { FolderScan } from './folder-scan';
import { GroupFileReader } from './groups/reader';
import { RollupReader } from './rollups/reader';
import { BlockMatchers } from './search/block-matcher';
import type { Progress } from './search/continuation';
import { newMatches, type SnapshotRequest } from './search/new-matches';
import { searchPage, sortKeys } from './search/ranked-scan';
import { currentSnapshot, type Snapshot, viewOf } from './search/snapshot';
import { tagTexts } from './search/tag-texts';
import { TraceResolver } from './search/trace-resolver';
import { OpenSegments } from './segment/open-segments';
import type { Transferring } from './thread';
import { pagesOf, TraceLookup } from './trace-lookup';
import { packTraces, type TransferredTraces } from './trace-transfer';

export type Query = Exclude<keyof FolderReader, 'run' | 'close' | 'sawDamage'>;

export interface QueryCall {
  readonly query: Query;
  readonly parameters: unknown[];
  /** Set to 1 when the result is no longer needed. It is checked before each block. */
  readonly cancellation?: Int32Array;
  /** After this long, the query sets `cancellation` itself. */
  readonly sliceMs?: number;
}

/**
 * What a scan yields: every span, the spans of one trace, the ids of the traces that pass a filter, or
 * at its end a breakdown.
 */
export type ScanRequest = { traceId?: string; filter?: SpanFilter; breakdown?: BreakdownQuery };
type ScanPage = Span[] | string[] | Breakdown[];

const NO_LIMIT = Number.MAX_SAFE_INTEGER;

/** Answers queries from a data folder. It blocks, so it runs on its own thread. */
export class FolderReader {
  /** Whether something damaged has been skipped since the last `run` began. */
  sawDamage = false;
  readonly #segments: OpenSegments;
  readonly #archive: Archive;
  readonly #lookup: TraceLookup;
  readonly #rollups: RollupReader;
  readonly #groups: GroupFileReader;
  /** The caller bounds these: see the query service. */
  readonly #scans = new Map<number, Generator<ScanPage, undefined>>();

  constructor(dataFolder: string, report: StoreListener, blockCacheBytes = 8 * 2 ** 20) {
    const noteDamage = (): void => {
      this.sawDamage = true;
    };
    const noteAndReport: StoreListener = (event) => {
      if (event.type === 'damaged') noteDamage();
      report(event);
    };
    this.#segments = new OpenSegments(dataFolder, noteAndReport, noteDamage, blockCacheBytes);
    this.#archive = new Archive(dataFolder, noteAndReport);
    this.#lookup = new TraceLookup(this.#segments, this.#archive);
    this.#rollups = new RollupReader(dataFolder, noteDamage, () => this.#segments.checkpoint());
    this.#groups = new GroupFileReader(dataFolder, () => this.#segments.checkpoint());
    // Refuses a newer format now, not at the first query.
    this.#segments.each(() => {});
    this.#archive.lastBlockId();
  }

  /** The entry point for other threads. */
  async run(call: QueryCall): Promise<{ result: unknown; sawDamage: boolean } & Transferring> {
    const { query, parameters, cancellation, sliceMs = Number.POSITIVE_INFINITY } = call;
    const sliceEndMs = performance.now() + sliceMs;
    this.sawDamage = false;
    this.#segments.checkpoint = () => {
      if (!cancellation) return;
      if (performance.now() > sliceEndMs) Atomics.store(cancellation, 0, 1);
      if (Atomics.load(cancellation, 0) === 1) throw new Error('cancelled');
    };
    const result = await Reflect.apply(this[query], this, parameters);
    const transfer = query === 'traces' ? memoryOf(result?.blocks ?? []) : [];
    return { result, sawDamage: this.sawDamage, transfer };
  }

  services(limit = NO_LIMIT, maxLength = NO_LIMIT): string[] {
    let names: string[] = [];
    this.#segments.each((segment) => {
      const all = [...new Set([...names, ...segment.services(limit, maxLength)])].sort();
      names = firstNames(all.slice(0, limit), String, maxLength);
    });
    return names;
  }

  operations(service: string, limit = NO_LIMIT, maxLength = NO_LIMIT): Operation[] {
    let operations: Operation[] = [];
    this.#segments.each((segment) => {
      const all = operations.concat(segment.operations(service, limit, maxLength));
      operations = firstNames(distinctOperations(all, limit), ({ name }) => name, maxLength);
    });
    return operations;
  }

  traces(
    traceIds: readonly string[],
    limits: TraceLimits,
    snapshot?: Snapshot,
  ): TransferredTraces | undefined {
    const parts = snapshot ? this.#lookup.at(snapshot, traceIds) : this.#lookup.all(traceIds);
    return packTraces(parts, limits);
  }

  sortKeys(request: RankedFilter & { limit: number }, progress?: Progress): Promise<SortKey[]> {
    return sortKeys(this.#segments, request, progress);
  }

  searchPage(request: PageRequest, progress?: Progress): Promise<TracePage> {
    return searchPage(this.#segments, request, progress);
  }

  summary(traceId: string, sort: TraceSort): TraceSummary | undefined {
    const blocks = new BlockMatchers(this.#segments, ANY_SPAN.where);
    const resolver = new TraceResolver(blocks, viewOf(this.#segments), {
      ...ANY_SPAN,
      sort,
      isLookup: true,
    });
    return resolver.summaryWith(traceId, () => pagesOf(this.#lookup.archived([traceId])));
  }

  tagTexts(request: TagRequest & { key?: string }): TagTexts {
    return tagTexts(this.#segments, request);
  }

  snapshot(): Snapshot {
    return currentSnapshot(this.#segments);
  }

  newMatches(request: SnapshotRequest): NewMatches {
    return newMatches(this.#segments, request);
  }

  graph(query: GraphQuery): Edge[] {
    return this.#rollups.graph(query);
  }

  chart(query: ChartQuery): Chart {
    return this.#rollups.chart(query);
  }

  versions(query: VersionsQuery): VersionCounts {
    return this.#rollups.versions(query);
  }

  endpoints(queries: readonly EndpointsQuery[]): EndpointCounts[][] {
    return this.#rollups.endpoints(queries);
  }

  errorGroups(query: ErrorQuery): Promise<ErrorCounts> {
    return this.#groups.errorGroups(query);
  }

  statementGroups(query: GroupQuery): Promise<StatementCounts> {
    return this.#groups.statementGroups(query);
  }

  archive(traceId: string): boolean {
    for (const spans of pagesOf(this.#lookup.all([traceId]))) {
      if (spans.length === 0) continue;
      this.#archive.add(() => pagesOf(this.#lookup.unarchived([traceId])));
      return true;
    }
    return false;
  }

  unarchive(traceId: string): boolean {
    return this.#archive.remove(traceId);
  }

  isArchived(traceId: string): boolean {
    return this.#archive.has(traceId);
  }

  hasExpiredSpans(traceId: string): boolean {
    return this.#lookup.hasExpiredSpans(traceId);
  }

  listArchived(request: ArchivePageRequest): SortKey[] {
    return this.#archive.list(request);
  }

  /** The caller picks the key. */
  startScan(key: number, { traceId, filter, breakdown }: ScanRequest = {}): void {
    if (traceId) this.#scans.set(key, pagesOf(this.#lookup.all([traceId])));
    else if (breakdown) this.#scans.set(key, scanBreakdown(this.#segments, breakdown));
    else {
      const scan = new FolderScan(this.#segments, this.#archive);
      this.#scans.set(key, filter ? scan.traceIds(filter) : scan.spans());
    }
  }

  /** A page may be empty: each takes little time, so that other queries can run in between. */
  nextPage(key: number): ScanPage | undefined {
    const scan = this.#scans.get(key);
    if (!scan) throw new StoreError("The store's thread was restarted during the scan.");
    return scan.next().value;
  }

  endScan(key: number): void {
    this.#scans.get(key)?.return(undefined);
    this.#scans.delete(key);
  }

  close(): void {
    for (const key of this.#scans.keys()) this.endScan(key);
    this.#segments.close();
    this.#archive.close();
  }
}
