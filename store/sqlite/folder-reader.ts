import type { Span } from '../../proto/span';
import type { SpanFilter, TraceSearch } from '../search';
import { type Operation, StoreError } from '../store';
import { Archive } from './archive/archive';
import { FolderScan } from './folder-scan';
import { OpenSegments } from './segment/open-segments';
import { SegmentSearch } from './segment/search';

/** Answers queries from a data folder. It blocks, so it runs on its own thread. */
export class FolderReader {
  readonly #segments: OpenSegments;
  readonly #archive: Archive;
  /** The caller bounds these: see the export route. */
  readonly #scans = new Map<number, Generator<Span[] | string[], undefined>>();

  constructor(dataFolder: string) {
    this.#segments = new OpenSegments(dataFolder);
    this.#archive = new Archive(dataFolder);
    // Refuses a newer format now, not at the first query.
    this.#segments.each(() => {});
    this.#archive.lastBlockId();
  }

  services(): string[] {
    const names = new Set<string>();
    this.#segments.each((segment) => {
      for (const name of segment.services()) names.add(name);
    });
    return [...names].sort();
  }

  operations(service: string): Operation[] {
    const distinct = new Map<string, Operation>();
    this.#segments.each((segment) => {
      for (const operation of segment.operations(service)) {
        distinct.set(`${operation.kind}${operation.name}`, operation);
      }
    });
    return [...distinct.values()].sort((a, b) => {
      if (a.name === b.name) return a.kind - b.kind;
      return a.name < b.name ? -1 : 1;
    });
  }

  traces(traceIds: readonly string[]): Span[][] {
    const traces = new Map<string, Span[]>(traceIds.map((traceId) => [traceId, []]));
    this.#segments.each((segment) => segment.collectTraces(traces));
    return traceIds.map((traceId) => this.#archive.merge(traceId, traces.get(traceId) ?? []));
  }

  search(search: TraceSearch): string[] {
    const running = new SegmentSearch(search);
    this.#segments.each((segment) => running.scan(segment));
    return running.traceIds();
  }

  archive(traceId: string): boolean {
    const [spans] = this.traces([traceId]);
    if (spans.length > 0) this.#archive.add(spans);
    return spans.length > 0;
  }

  /** Without a filter the pages hold spans, and with one, trace ids. The caller picks the key. */
  startScan({ key, filter }: { key: number; filter?: SpanFilter }): void {
    const scan = new FolderScan(this.#segments, this.#archive);
    this.#scans.set(key, filter ? scan.traceIds(filter) : scan.spans());
  }

  /** A page may be empty: each takes little time, so that other queries get their turn. */
  nextPage(key: number): Span[] | string[] | undefined {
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
