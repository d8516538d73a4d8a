import type { Span } from '../../proto/span';
import type { TraceSearch } from '../search';
import type { Operation } from '../store';
import { listSegments, segmentPath } from './segment/file';
import { SegmentReader } from './segment/reader';
import { SegmentSearch } from './segment/search';

/** The newest segments stay open, at three file handles each. Older ones are opened per query. */
const MAX_OPEN_SEGMENTS = 128;

/** Answers queries from all segments of a data folder. It blocks, so it runs on its own thread. */
export class FolderReader {
  readonly #open = new Map<number, SegmentReader>();

  constructor(private readonly dataFolder: string) {
    this.#eachSegment(() => {}); // refuses a newer format now, not at the first query
  }

  services(): string[] {
    const names = new Set<string>();
    this.#eachSegment((segment) => {
      for (const name of segment.services()) names.add(name);
    });
    return [...names].sort();
  }

  operations(service: string): Operation[] {
    const distinct = new Map<string, Operation>();
    this.#eachSegment((segment) => {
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
    this.#eachSegment((segment) => segment.collectTraces(traces));
    return traceIds.map((traceId) => traces.get(traceId) ?? []);
  }

  search(search: TraceSearch): string[] {
    const running = new SegmentSearch(search);
    this.#eachSegment((segment) => running.scan(segment));
    return running.traceIds();
  }

  close(): void {
    for (const segment of this.#open.values()) segment.close();
    this.#open.clear();
  }

  /** Newest first. The folder is listed each time, since the writer may be another process. */
  #eachSegment(visit: (segment: SegmentReader) => void): void {
    const numbers = listSegments(this.dataFolder).reverse();
    const kept = new Set(numbers.slice(0, MAX_OPEN_SEGMENTS));
    for (const [number, segment] of this.#open) {
      if (kept.has(number)) continue;
      segment.close();
      this.#open.delete(number);
    }
    for (const number of numbers) {
      const segment =
        this.#open.get(number) ?? new SegmentReader(segmentPath(this.dataFolder, number));
      if (kept.has(number)) this.#open.set(number, segment);
      try {
        visit(segment);
      } finally {
        if (!kept.has(number)) segment.close();
      }
    }
  }
}
