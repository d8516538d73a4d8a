import { SpanKind } from '../../../proto/span';
import { CallJoiner } from '../../charts/call-joiner';
import { NodeNames } from '../../charts/node-names';
import { PendingCounts } from '../../charts/pending-counts';
import { Field, Flag } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { WantedTraces } from '../block/wanted-traces';
import { tracesExpression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import { CountedRows } from './counted-rows';
import { Horizon } from './horizon';

const MAX_WANTED = 65_536;
/** How far the clocks of a caller and its callee are allowed to differ. */
const SKEW_US = 5_000_000;

/** The parent of a span that has come, which may be in the store though it is not in memory. */
interface Wanted {
  readonly traceId: string;
  readonly high: number;
  readonly low: number;
}

/** Counts each span of the blocks that it is given, once, toward the charts and the graph. */
export class BlockCounter {
  readonly #names = new NodeNames();
  readonly counts = new PendingCounts(this.#names);
  readonly horizon: Horizon;
  readonly #joiner: CallJoiner;
  #wanted: Wanted[] = [];
  #spansSinceFull = 0;

  /** @param capacity how many spans it remembers, a power of two */
  constructor(private readonly capacity: number) {
    this.#joiner = new CallJoiner(this.counts, capacity);
    this.horizon = new Horizon(capacity);
  }

  /** It has had no room for new names for long, and a new counter may do better. */
  get isWornOut(): boolean {
    return this.#spansSinceFull > 4 * this.capacity;
  }

  get wantsParents(): boolean {
    return this.#wanted.length > 0;
  }

  count(block: Block): void {
    const rows = new CountedRows(block, this.#names);
    const { fields } = rows;
    this.horizon.pass(block);
    if (this.#names.isFull) this.#spansSinceFull += block.spanCount;
    for (let row = 0; row < block.spanCount; row++) {
      if (!rows.read(row)) continue;
      const arrival = this.#joiner.add(fields);
      if (arrival === 'copy') continue;
      const kind = block.columns[Column.Kind][row] as SpanKind;
      const flags = fields[Field.Flags];
      this.counts.addSpan(
        fields[Field.Minute],
        fields[Field.Nodes] & 0xffff,
        block.text(Column.NameText, row),
        kind,
        flags >>> 16,
        (flags & Flag.Failed) !== 0,
      );
      if (arrival === 'waiting' && this.#mayHaveForgottenParent(kind, block.startUs(row))) {
        const [high, low] = [fields[Field.ParentKeyHigh], fields[Field.ParentKeyLow]];
        this.#wanted.push({ traceId: block.traceId(row), high, low });
      }
    }
  }

  /** Takes note of spans that were counted before, or of those among them that have these prints. */
  recall(block: Block, only?: ReadonlySet<number>): void {
    const rows = new CountedRows(block, this.#names);
    if (!only) this.horizon.pass(block);
    this.#joiner.isCounting = false;
    for (let row = 0; row < block.spanCount; row++) {
      if (rows.read(row) && (!only || only.has(rows.fields[Field.Print])))
        this.#joiner.add(rows.fields);
    }
    this.#joiner.isCounting = true;
  }

  printsOf(block: Block): number[] {
    const rows = new CountedRows(block, this.#names);
    return Array.from({ length: block.spanCount }, (_, row) => {
      rows.read(row);
      return rows.fields[Field.Print];
    });
  }

  /** Looks in the store for the parents that are still missing, oldest first, while there is time. */
  fetchParents(segments: OpenSegments, hasTime: () => boolean): void {
    let done = 0;
    while (done < this.#wanted.length) {
      const some = this.#wanted
        .slice(done, done + 64)
        .filter(({ high, low }) => !this.#joiner.knows(high, low));
      if (some.length > 0 && !hasTime()) break;
      if (some.length > 0) this.#fetch(segments, some);
      done += 64;
    }
    this.#wanted = this.#wanted.slice(done);
  }

  /** A reader of a queue may run long after its parent, but a call runs while its caller waits. */
  #mayHaveForgottenParent(kind: SpanKind, startUs: number): boolean {
    const { untilUs } = this.horizon;
    if (untilUs === undefined || this.#wanted.length >= MAX_WANTED) return false;
    return (
      kind === SpanKind.consumer || kind === SpanKind.unspecified || startUs <= untilUs + SKEW_US
    );
  }

  #fetch(segments: OpenSegments, wanted: readonly Wanted[]): void {
    const traceIds = new Set(wanted.map(({ traceId }) => traceId));
    const expression = tracesExpression(traceIds);
    const traces = new WantedTraces(traceIds);
    const bounds = {
      minStartUs: 0,
      maxStartUs: this.horizon.untilUs ?? 0,
      minDurationUs: Number.MIN_SAFE_INTEGER,
      maxDurationUs: Number.MAX_SAFE_INTEGER,
    };
    const take = (block: Block): void => {
      const found = traces.rowsIn(block);
      if (found.length === 0) return;
      const rows = new CountedRows(block, this.#names);
      const { fields } = rows;
      for (const row of found) {
        if (!rows.read(row)) continue;
        if (
          !wanted.some(
            ({ high, low }) => high === fields[Field.KeyHigh] && low === fields[Field.KeyLow],
          )
        )
          continue;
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
