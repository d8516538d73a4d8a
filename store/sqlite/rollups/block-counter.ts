import { SpanKind } from '../../../proto/span';
import { ANY_SPAN } from '../../../query-language/evaluate';
import { CallJoiner } from '../../charts/call-joiner';
import { NodeNames } from '../../charts/node-names';
import { PendingCounts, type PendingList } from '../../charts/pending-counts';
import { linkFieldsOf } from '../../charts/span-fields';
import { Field, Flag } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { TraceIdFilter } from '../block/summary';
import { tracesExpression } from '../index/terms';
import { boundsOfFilter } from '../search/block-queue';
import type { OpenSegments } from '../segment/open-segments';
import { CountedRows } from './counted-rows';
import type { Counter } from './kind';

const MAX_MISSING_PARENTS = 65_536;
/** How far the clocks of a caller and its callee are allowed to differ. */
const SKEW_US = 5_000_000;

/** The parent of a span that has come, which may be in the store though it is not in memory. */
interface MissingParent {
  readonly traceId: string;
  readonly high: number;
  readonly low: number;
}

/** Counts each span of the blocks that it is given, once, toward the charts and the graph. */
export class BlockCounter implements Counter<PendingList> {
  readonly #names = new NodeNames();
  readonly #counts = new PendingCounts(this.#names);
  readonly #watermark: EvictionWatermark;
  readonly #joiner: CallJoiner;
  #missingParents: MissingParent[] = [];
  #spansSinceFull = 0;

  /** @param capacity how many spans it remembers, a power of two */
  constructor(readonly capacity: number) {
    this.#joiner = new CallJoiner(this.#counts, capacity);
    this.#watermark = new EvictionWatermark(capacity);
  }

  /** Whether its table of names has long been full, so that a new counter may do better. */
  get isSaturated(): boolean {
    return this.#spansSinceFull > 4 * this.capacity;
  }

  get hasMissingParents(): boolean {
    return this.#missingParents.length > 0;
  }

  get pendingBytes(): number {
    return this.#counts.bytes;
  }

  lists(): Iterable<PendingList> {
    return this.#counts.lists();
  }

  clear(): void {
    this.#counts.clear();
  }

  assumeOlderSpans(): void {
    this.#watermark.assumeOlderSpans();
  }

  count(block: Block): void {
    const rows = new CountedRows(block, this.#names);
    const { fields } = rows;
    this.#watermark.pass(block);
    this.#joiner.prefetch(rows.keys());
    if (this.#names.isFull) this.#spansSinceFull += block.spanCount;
    for (let row = 0; row < block.spanCount; row++) {
      if (!rows.read(row)) continue;
      const arrival = this.#joiner.add(fields);
      if (arrival === 'copy') continue;
      const kind = block.columns[Column.Kind][row] as SpanKind;
      this.#counts.addSpan(fields, block.text(Column.NameText, row), rows.version);
      if (arrival === 'waiting' && this.#mayHaveForgottenParent(kind, block.startUs(row))) {
        this.#noteMissingParent(block.traceId(row), fields);
      }
      for (const link of rows.producerLinks(row)) {
        const linked = linkFieldsOf(fields, link);
        const isWaiting = this.#joiner.add(linked) === 'waiting';
        if (isWaiting && this.#mayHaveForgottenParent(SpanKind.consumer, block.startUs(row))) {
          this.#noteMissingParent(link.traceId, linked);
        }
      }
    }
  }

  replay(block: Block, only?: ReadonlySet<number>): void {
    const rows = new CountedRows(block, this.#names);
    if (!only) this.#watermark.pass(block);
    this.#joiner.isCounting = false;
    for (let row = 0; row < block.spanCount; row++) {
      if (!rows.read(row) || (only && !only.has(rows.fields[Field.Fingerprint]))) continue;
      this.#joiner.add(rows.fields);
      for (const link of rows.producerLinks(row)) this.#joiner.add(linkFieldsOf(rows.fields, link));
    }
    this.#joiner.isCounting = true;
  }

  fingerprintsOf(block: Block): number[] {
    const rows = new CountedRows(block, this.#names);
    return Array.from({ length: block.spanCount }, (_, row) => {
      rows.read(row);
      return rows.fields[Field.Fingerprint];
    });
  }

  /** Looks in the store for the parents that are still missing, oldest first, while there is time. */
  fetchParents(segments: OpenSegments, hasTime: () => boolean): void {
    let done = 0;
    while (done < this.#missingParents.length) {
      const some = this.#missingParents
        .slice(done, done + 64)
        .filter(({ high, low }) => !this.#joiner.knows(high, low));
      if (some.length > 0 && !hasTime()) break;
      if (some.length > 0) this.#fetch(segments, some);
      done += 64;
    }
    this.#missingParents = this.#missingParents.slice(done);
  }

  #noteMissingParent(traceId: string, child: Int32Array): void {
    const [high, low] = [child[Field.ParentKeyHigh], child[Field.ParentKeyLow]];
    this.#missingParents.push({ traceId, high, low });
  }

  /** A consumer may run long after its parent, but a call runs while its caller waits. */
  #mayHaveForgottenParent(kind: SpanKind, startUs: number): boolean {
    const { untilUs } = this.#watermark;
    if (untilUs === undefined || this.#missingParents.length >= MAX_MISSING_PARENTS) return false;
    return (
      kind === SpanKind.consumer || kind === SpanKind.unspecified || startUs <= untilUs + SKEW_US
    );
  }

  #fetch(segments: OpenSegments, parents: readonly MissingParent[]): void {
    const traceIds = new Set(parents.map(({ traceId }) => traceId));
    const expression = tracesExpression(traceIds);
    const traces = new TraceIdFilter(traceIds);
    const bounds = boundsOfFilter({ ...ANY_SPAN, toUs: this.#watermark.untilUs ?? 0 });
    const take = (block: Block): void => {
      const found = traces.rowsIn(block);
      if (found.length === 0) return;
      const rows = new CountedRows(block, this.#names);
      const { fields } = rows;
      const isThisRow = ({ high, low }: MissingParent): boolean =>
        high === fields[Field.KeyHigh] && low === fields[Field.KeyLow];
      for (const row of found) {
        if (!rows.read(row) || !parents.some(isThisRow)) continue;
        fields[Field.Flags] = (fields[Field.Flags] & ~Flag.HasParent) | Flag.Fetched;
        this.#joiner.add(fields);
      }
    };
    segments.each((segment) => {
      for (const block of segment.tail()) take(block);
      for (const id of segment.candidates(expression, bounds)) take(segment.block(id));
    });
  }
}

const SAMPLES = 16;

/** Tracks the latest start of any span evicted from memory, which narrows the search for parents. */
class EvictionWatermark {
  /** Undefined while nothing has been evicted. */
  untilUs: number | undefined;
  /** The latest start so far, noted each time that a part of the capacity has passed. */
  readonly #samples: number[] = [];
  #latestUs = 0;
  #sinceSample = 0;

  constructor(private readonly capacity: number) {}

  pass(block: Block): void {
    let latestUs = 0;
    for (let row = 0; row < block.spanCount; row++)
      latestUs = Math.max(latestUs, block.startUs(row));
    this.#latestUs = Math.max(this.#latestUs, Math.min(latestUs, Date.now() * 1000));
    this.#sinceSample += block.spanCount;
    const step = this.capacity / SAMPLES;
    for (; this.#sinceSample >= step; this.#sinceSample -= step) {
      // It advances early, since parents that are read back use up capacity too.
      if (this.#samples.push(this.#latestUs) > SAMPLES * 0.75) this.untilUs = this.#samples.shift();
    }
  }

  /** Call it when the store holds older spans than those that have passed. */
  assumeOlderSpans(): void {
    this.untilUs ??= this.#latestUs;
  }
}
