import type { Chart, ChartQuery, Edge, Minutes } from '../../analysis/graph/chart-types';
import type { Span } from '../../proto/span';
import type { SpanFilter, TraceSearch } from '../../query-language/evaluate';
import type { TraceSort, TraceSummary } from '../../query-language/trace-summary';
import type {
  NewMatches,
  PageRequest,
  StoreListener,
  TagRequest,
  TagTexts,
  TracePage,
} from '../store';
import { type Operation, StoreError } from '../store';
import { Archive } from './archive/archive';
import { FolderScan } from './folder-scan';
import type { Cancellation } from './reader-pool';
import { RollupReader } from './rollups/reader';
import type { Progress } from './search/continuation';
import { currentMark } from './search/folder-view';
import type { Mark } from './search/mark';
import { type MarkedRequest, newMatches } from './search/new-matches';
import { newestTraceIds, searchPage, summaryOf } from './search/search-page';
import { tagTexts } from './search/tag-texts';
import { OpenSegments } from './segment/open-segments';
import type { SegmentReader } from './segment/reader';
import { HeldBlocks, type SentTraces, toSent } from './sent-spans';
import { TraceCollector } from './trace-collector';

interface Read {
  readonly limit?: number;
  readonly cancellation?: Cancellation;
}

export interface Checked<Result> {
  readonly result: Result;
  /** Whether something damaged was passed over, so that the result may lack spans. */
  readonly metDamage: boolean;
}

const NO_LIMIT = Number.MAX_SAFE_INTEGER;
const KEPT_BLOCK_BYTES = 48 * 1024 * 1024;

/** Answers queries from a data folder. It blocks, so it runs on its own thread. */
export class FolderReader {
  readonly #segments: OpenSegments;
  readonly #archive: Archive;
  readonly #rollups: RollupReader;
  /** The caller bounds these: see the export route. */
  readonly #scans = new Map<number, Generator<Span[] | string[], undefined>>();
  #metDamage = false;

  constructor(dataFolder: string, report: StoreListener) {
    const noteDamage = (): void => {
      this.#metDamage = true;
    };
    const noteAndReport: StoreListener = (event) => {
      if (event.type === 'damaged') noteDamage();
      report(event);
    };
    this.#segments = new OpenSegments(dataFolder, noteAndReport, noteDamage, KEPT_BLOCK_BYTES);
    this.#archive = new Archive(dataFolder, noteAndReport);
    this.#rollups = new RollupReader(dataFolder, noteDamage);
    // Refuses a newer format now, not at the first query.
    this.#segments.each(() => {});
    this.#archive.lastBlockId();
  }

  services(read: Read): Checked<string[]> {
    const { limit = NO_LIMIT } = read;
    return this.#searching(read, () => {
      let names: string[] = [];
      this.#segments.each((segment) => {
        names = [...new Set([...names, ...segment.services(limit)])].sort().slice(0, limit);
      });
      return names;
    });
  }

  operations(read: Read & { service: string }): Checked<Operation[]> {
    const { service, limit = NO_LIMIT } = read;
    return this.#searching(read, () => {
      let operations: Operation[] = [];
      this.#segments.each((segment) => {
        const all = operations.concat(segment.operations(service, limit)).sort(byNameAndKind);
        operations = all
          .filter((each, at) => at === 0 || byNameAndKind(each, all[at - 1]) !== 0)
          .slice(0, limit);
      });
      return operations;
    });
  }

  traces({
    traceIds,
    limit = NO_LIMIT,
    cancellation,
  }: Read & { traceIds: readonly string[] }): Checked<Span[][]> {
    return this.#checked(() => {
      const collector = new TraceCollector(traceIds, limit);
      this.#eachSegment(cancellation, (segment) => segment.collectTraces(collector));
      return traceIds.map((traceId) => this.#archive.merge(traceId, collector.spansOf(traceId)));
    });
  }

  /** `traces`, for a caller on another thread. */
  sentTraces(read: Read & { traceIds: readonly string[] }): Checked<SentTraces> {
    const { traceIds, limit = NO_LIMIT, cancellation } = read;
    if (traceIds.length !== 1) {
      const checked = this.traces(read);
      return { ...checked, result: toSent(checked.result) };
    }
    return this.#checked(() => {
      const [traceId] = traceIds;
      const collector = new TraceCollector(traceIds, limit);
      const blocks = new HeldBlocks(collector);
      this.#eachSegment(cancellation, (segment) => segment.collectTraces(blocks));
      const stored = blocks.worthSending();
      if (stored && this.#archive.merge(traceId, []).length === 0)
        return { stored, traceId, limit };
      blocks.release();
      return toSent([this.#archive.merge(traceId, collector.spansOf(traceId))]);
    });
  }

  search(read: Read & { search: TraceSearch }): Checked<string[]> {
    return this.#searching(read, () => newestTraceIds(this.#segments, read.search));
  }

  searchPage(read: Read & { request: PageRequest; progress?: Progress }): Checked<TracePage> {
    return this.#searching(read, () => searchPage(this.#segments, read.request, read.progress));
  }

  summary(read: Read & { traceId: string; sort: TraceSort }): Checked<TraceSummary | undefined> {
    const { traceId, sort } = read;
    return this.#searching(read, () =>
      summaryOf(this.#segments, traceId, sort, this.#archive.merge(traceId, [])),
    );
  }

  tagTexts(read: Read & { request: TagRequest & { key?: string } }): Checked<TagTexts> {
    return this.#searching(read, () => tagTexts(this.#segments, read.request));
  }

  mark(read: Read): Checked<Mark> {
    return this.#searching(read, () => currentMark(this.#segments));
  }

  newMatches(read: Read & { request: MarkedRequest }): Checked<NewMatches> {
    return this.#searching(read, () => newMatches(this.#segments, read.request));
  }

  graph(minutes: Minutes): Checked<Edge[]> {
    return this.#checked(() => this.#rollups.graph(minutes));
  }

  chart(query: ChartQuery): Checked<Chart> {
    return this.#checked(() => this.#rollups.chart(query));
  }

  archive(traceId: string): boolean {
    const [spans] = this.traces({ traceIds: [traceId] }).result;
    if (spans.length > 0) this.#archive.add(spans);
    return spans.length > 0;
  }

  /** Without a filter the pages hold spans, and with one, trace ids. The caller picks the key. */
  startScan({ key, filter }: { key: number; filter?: SpanFilter }): Checked<void> {
    return this.#checked(() => {
      const scan = new FolderScan(this.#segments, this.#archive);
      this.#scans.set(key, filter ? scan.traceIds(filter) : scan.spans());
    });
  }

  /** A page may be empty: each takes little time, so that other queries get their turn. */
  nextPage(key: number): Checked<Span[] | string[] | undefined> {
    const scan = this.#scans.get(key);
    if (!scan) throw new StoreError("The store's thread was restarted during the scan.");
    return this.#checked(() => scan.next().value);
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

  #checked<Result>(read: () => Result): Checked<Result> {
    this.#metDamage = false;
    const result = read();
    return { result, metDamage: this.#metDamage };
  }

  #searching<Result>({ cancellation }: Read, read: () => Result): Checked<Result> {
    return this.#checked(() => this.#cancellable(cancellation, read));
  }

  #eachSegment(
    cancellation: Cancellation | undefined,
    visit: (segment: SegmentReader) => void,
  ): void {
    this.#cancellable(cancellation, () => this.#segments.each(visit));
  }

  #cancellable<Result>(cancellation: Cancellation | undefined, read: () => Result): Result {
    this.#segments.checkpoint = () => {
      if (cancellation && Atomics.load(cancellation, 0) === 1) throw new Error('cancelled');
    };
    try {
      return read();
    } finally {
      this.#segments.checkpoint = () => {};
    }
  }
}

function byNameAndKind(a: Operation, b: Operation): number {
  if (a.name === b.name) return a.kind - b.kind;
  return a.name < b.name ? -1 : 1;
}
