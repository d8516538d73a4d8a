import type { Span } from '../proto/span';
import { bySortKey, type SortKey } from './sort-key';
import type { ArchivePageRequest, TraceArchive } from './store';
import { StoreError } from './store';

interface Owner {
  /** The spans of a trace that are in ordinary storage. */
  stored(traceId: string): Span[];
  sizeOf(span: Span): number;
  /** Called when `bytes` has changed. */
  onResize(): void;
}

/** The archive of the memory store. It shares its span objects with ordinary storage. */
export class MemoryArchive {
  readonly capabilities: TraceArchive = {
    archive: async (traceId) => this.#add(traceId),
    unarchive: async (traceId) => this.#remove(traceId),
    isArchived: async (traceId) => this.#traces.has(traceId),
    hasExpiredSpans: async (traceId) =>
      this.storedOrArchived(traceId).size > new Set(this.owner.stored(traceId)).size,
    listArchived: async (request) => this.#list(request),
  };
  bytes = 0;
  readonly #traces = new Map<string, { rank: number; spans: Set<Span>; bytes: number }>();
  #lastRank = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly owner: Owner,
  ) {}

  storedOrArchived(traceId: string): Set<Span> {
    return new Set([...(this.#traces.get(traceId)?.spans ?? []), ...this.owner.stored(traceId)]);
  }

  #add(traceId: string): boolean {
    const [before, spans] = [this.#traces.get(traceId), this.storedOrArchived(traceId)];
    if (spans.size === 0) return false;
    const bytes = [...spans].reduce((sum, span) => sum + this.owner.sizeOf(span), 0);
    const addedBytes = bytes - (before?.bytes ?? 0);
    if (this.bytes + addedBytes > this.maxBytes) {
      throw new StoreError(
        'The archive may take only half of --store-max-memory. Raise that to archive more traces.',
      );
    }
    this.#traces.set(traceId, { rank: before?.rank ?? ++this.#lastRank, spans, bytes });
    this.#resize(addedBytes);
    return true;
  }

  #remove(traceId: string): boolean {
    this.#resize(-(this.#traces.get(traceId)?.bytes ?? 0));
    return this.#traces.delete(traceId);
  }

  #list({ after, limit }: ArchivePageRequest): SortKey[] {
    return Array.from(this.#traces, ([traceId, { rank }]) => ({ rank, traceId }))
      .filter((key) => !after || bySortKey(key, after) > 0)
      .sort(bySortKey)
      .slice(0, limit);
  }

  #resize(addedBytes: number): void {
    this.bytes += addedBytes;
    this.owner.onResize();
  }
}
