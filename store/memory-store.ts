import { setImmediate } from 'node:timers/promises';
import { countedPartOf } from '../analysis/graph/peers';
import { isSanitizedLogRecord } from '../proto/log-record';
import { durationUs, type Span, startUs } from '../proto/span';
import { spanBytes } from '../proto/span-size';
import { isWithin, meets } from '../query-language/evaluate';
import { rowCondition } from '../query-language/log-conditions';
import type { TraceSort } from '../query-language/trace-summary';
import { SteadyClock } from '../service/steady-clock';
import type { CandidateQuery, SnapshotReadOptions, StoreCapabilities, StoreCore } from './core';
import { chartReaderOver } from './generic/charts';
import { type CountedTrace, groupReaderOver } from './generic/groups';
import { distinctOperations } from './generic/results';
import { collectTraces } from './generic/trace-limiter';
import { createTraceReader } from './generic/trace-reader';
import { getOrMake } from './groups/group-source';
import { MemoryArchive } from './memory-archive';
import { bySortKey, type SortKey } from './sort-key';
import {
  ContinuationError,
  type LimitedReadOptions,
  type Operation,
  type ReadOptions,
  type SpanWriter,
  StoreError,
  type StoreListener,
  type TraceReader,
} from './store';

/** Whole segments are evicted, so each is this small a part of the size limit and of the retention. */
const SEGMENTS = 16;
/** Measured: about what a span's objects take on the heap, beyond its texts. */
const SPAN_OVERHEAD_BYTES = 800;
const EXPIRY_INTERVAL_MS = 1000;
const PAGE_TRACES = 1000;

interface Entry {
  readonly span: Span;
  /** The number of the write that brought it. A snapshot is the number of the latest write. */
  readonly write: number;
  /** Kept here, since working them out from the span is most of the cost of a search. */
  readonly ranks: Record<TraceSort, number>;
}

/** Spans that arrived one after another. */
class Segment {
  readonly entries: Entry[] = [];
  readonly byTrace = new Map<string, Entry[]>();
  /** Spans that are not stored, but count in the graph, the charts and the groups. */
  readonly counted: Span[] = [];
  hasLogs = false;
  lastWriteMs = 0;
  bytes = 0;

  constructor(readonly createdMs: number) {}
}

/** Keeps spans on the heap of one thread, and evicts the oldest when it is full. */
export class MemoryStore implements SpanWriter, StoreCore {
  /** Oldest first. */
  readonly #segments: Segment[] = [];
  readonly #archive: MemoryArchive;
  readonly #clock = new SteadyClock();
  readonly #timer = setInterval(() => this.#evict(), EXPIRY_INTERVAL_MS).unref();
  #writes = 0;
  #closed = false;

  constructor(
    private readonly limits: { readonly maxBytes: number; readonly retentionMs: number },
    private readonly report: StoreListener = () => {},
  ) {
    this.#archive = new MemoryArchive(limits.maxBytes / 2, {
      stored: (traceId) => this.#stored(traceId, this.#writes),
      sizeOf,
      onResize: () => this.#evict(),
    });
  }

  reader(): TraceReader {
    const capabilities: StoreCapabilities = {
      ...this.#archive.capabilities,
      // The generic charts would see only the stored spans, and not those that are only counted.
      ...chartReaderOver((_, options) => this.#allSpans(options)),
      ...groupReaderOver((_, options) => this.#allTraces(options)),
    };
    // Closing the reader must leave the store open, since the writer is closed after it.
    return { ...createTraceReader({ core: this, capabilities }), close: async () => {} };
  }

  async write(spans: readonly Span[]): Promise<void> {
    const write = spans.length > 0 ? ++this.#writes : this.#writes;
    this.#append(spans, ({ entries, byTrace }, span) => {
      const entry = { span, write, ranks: { newest: startUs(span), slowest: durationUs(span) } };
      entries.push(entry);
      if (!byTrace.get(span.traceId)?.push(entry)) byTrace.set(span.traceId, [entry]);
    });
  }

  async count(spans: readonly Span[]): Promise<void> {
    this.#append(spans.map(countedPartOf), ({ counted }, span) => counted.push(span));
  }

  async snapshot(): Promise<string> {
    return String(this.#writes);
  }

  async services({ limit }: LimitedReadOptions = {}): Promise<string[]> {
    const names = new Set<string>();
    for (const { span } of this.#newestFirst())
      if (span.name !== '') names.add(span.resource.serviceName);
    return [...names].sort().slice(0, limit);
  }

  async operations(service: string, { limit }: LimitedReadOptions = {}): Promise<Operation[]> {
    const found = new Map<string, Operation>();
    for (const { span } of this.#newestFirst()) {
      const { name, kind, resource } = span;
      if (resource.serviceName === service && name !== '')
        found.set(`${kind}${name}`, { service, name, kind });
    }
    return distinctOperations([...found.values()], limit);
  }

  async traces(traceIds: readonly string[], options: SnapshotReadOptions = {}): Promise<Span[][]> {
    const { snapshot } = options;
    if (snapshot !== undefined) return traceIds.map((id) => this.#stored(id, writeOf(snapshot)));
    const traces = [...new Set(traceIds)].map((id) => this.#archive.storedOrArchived(id));
    return collectTraces(traceIds, traces, options);
  }

  async candidates(query: CandidateQuery, { signal }: ReadOptions = {}): Promise<SortKey[]> {
    const { after, limit, since = '0' } = query;
    const [afterWrite, lastWrite] = [since, query.snapshot].map(writeOf);
    await setImmediate(); // lets the server take spans between the steps of a long search
    signal?.throwIfAborted();
    const hasLogs = this.#segments.some((segment) => segment.hasLogs);
    const where = rowCondition(query.where, hasLogs && !query.asStored);
    let keys: SortKey[] = [];
    let cutoff: SortKey | undefined;
    for (const { span, write, ranks } of this.#newestFirst()) {
      if (write <= afterWrite) break;
      if (write > lastWrite || !isWithin(ranks.newest, query.fromUs, query.toUs)) continue;
      const key = { rank: ranks[query.sort], traceId: span.traceId };
      if ((after && bySortKey(key, after) <= 0) || (cutoff && bySortKey(key, cutoff) > 0)) continue;
      if (meets(span, where) === false || keys.push(key) < 2 * limit) continue;
      keys = keys.sort(bySortKey).slice(0, limit);
      cutoff = keys.at(-1);
    }
    return keys.sort(bySortKey).slice(0, limit);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
  }

  #append(spans: readonly Span[], add: (segment: Segment, span: Span) => void): void {
    if (this.#closed) throw new StoreError('The store is closed.');
    const { maxBytes, retentionMs } = this.limits;
    const nowMs = this.#clock.nowMs();
    for (const span of spans) {
      let segment = this.#segments.at(-1);
      if (
        !segment ||
        segment.bytes >= maxBytes / SEGMENTS ||
        nowMs - segment.createdMs >= retentionMs / SEGMENTS
      ) {
        segment = new Segment(nowMs);
        this.#segments.push(segment);
      }
      add(segment, span);
      segment.hasLogs ||= isSanitizedLogRecord(span);
      segment.bytes += sizeOf(span);
      segment.lastWriteMs = nowMs;
    }
    this.#evict();
  }

  #evict(): void {
    let bytes = this.#segments.reduce((sum, segment) => sum + segment.bytes, this.#archive.bytes);
    const expiredMs = this.#clock.nowMs() - this.limits.retentionMs;
    while (this.#segments.length > 0) {
      const isExpired = this.#segments[0].lastWriteMs <= expiredMs;
      if (!isExpired && bytes <= this.limits.maxBytes) break;
      bytes -= (this.#segments.shift() as Segment).bytes;
      this.report({ type: 'deleted', cause: isExpired ? 'retention' : 'max_memory' });
    }
    this.report({ type: 'size', bytes });
  }

  #stored(traceId: string, lastWrite: number): Span[] {
    const entries = this.#segments.flatMap(({ byTrace }) => byTrace.get(traceId) ?? []);
    return entries.filter(({ write }) => write <= lastWrite).map(({ span }) => span);
  }

  *#newestFirst(): Generator<Entry> {
    for (const { entries } of this.#segments.toReversed()) yield* entries.toReversed();
  }

  async *#allSpans(options?: ReadOptions): AsyncGenerator<Span[]> {
    for (const { entries, counted } of [...this.#segments]) {
      yield entries.map(({ span }) => span).concat(counted);
      await setImmediate();
      options?.signal?.throwIfAborted();
    }
  }

  async *#allTraces(options?: ReadOptions): AsyncGenerator<CountedTrace[]> {
    const byId = new Map<string, { stored: Span[]; unstored: Span[] }>();
    const traceOf = ({ traceId }: Span): { stored: Span[]; unstored: Span[] } =>
      getOrMake(byId, traceId, () => ({ stored: [], unstored: [] }));
    for (const { entries, counted } of this.#segments) {
      for (const { span } of entries) traceOf(span).stored.push(span);
      for (const span of counted) traceOf(span).unstored.push(span);
    }
    for (const traces = [...byId.values()]; traces.length > 0; ) {
      yield traces.splice(0, PAGE_TRACES);
      await setImmediate();
      options?.signal?.throwIfAborted();
    }
  }
}

function sizeOf(span: Span): number {
  return SPAN_OVERHEAD_BYTES + spanBytes(span);
}

function writeOf(snapshot: string): number {
  if (!/^\d{1,15}$/.test(snapshot)) throw new ContinuationError();
  return Number(snapshot);
}
