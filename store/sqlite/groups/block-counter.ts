import { MINUTE_US } from '../../../analysis/graph/chart-types';
import type { GroupList } from '../../groups/cells';
import { GroupCounter } from '../../groups/group-counter';
import type { Block } from '../block/block';
import type { Counter } from '../rollups/kind';
import { OutlineRing, Slot } from './outline-ring';
import { OutlineRows } from './outline-rows';

/** Counts the failures and the statements of the blocks that it is given. */
export class GroupBlockCounter implements Counter<GroupList> {
  readonly #ring: OutlineRing;
  readonly #groups = new GroupCounter();

  /** @param capacity how many spans it remembers, a power of two */
  constructor(readonly capacity: number) {
    this.#ring = new OutlineRing(capacity);
  }

  /** Each span counts as traffic at once, so it is above 0 while the ring has new spans. */
  get pendingBytes(): number {
    return this.#groups.bytes;
  }

  count(block: Block, isStored: boolean): void {
    const ring = this.#ring;
    const rows = new OutlineRows(block, ring.texts, isStored);
    const { slots } = rows;
    ring.prefetch(rows.traces);
    const run = { minute: 0, service: 0, environment: 0, spanCount: 0 };
    const endRun = (): void => {
      if (run.spanCount === 0) return;
      const [service, environment] = [
        ring.texts.text(run.service),
        ring.texts.text(run.environment),
      ];
      this.#groups.addTraffic(run.minute, service, environment, run.spanCount);
      run.spanCount = 0;
    };
    for (let row = 0; row < block.spanCount; row++) {
      if (!rows.read(row)) continue;
      // The spans that came before a trace's new ones must still be there.
      if (ring.newCount >= this.capacity / 4) this.#countTraces();
      ring.add(rows);
      const minute = Math.floor(rows.startUs / MINUTE_US);
      const isSame =
        minute === run.minute &&
        slots[Slot.Service] === run.service &&
        slots[Slot.Environment] === run.environment;
      if (!isSame) endRun();
      run.minute = minute;
      run.service = slots[Slot.Service];
      run.environment = slots[Slot.Environment];
      run.spanCount++;
    }
    endRun();
    this.#boundTexts();
  }

  replay(block: Block, only?: ReadonlySet<number>): void {
    this.#countTraces();
    const rows = new OutlineRows(block, this.#ring.texts, true);
    for (let row = 0; row < block.spanCount; row++) {
      if ((!only || only.has(rows.fingerprint(row))) && rows.read(row)) this.#ring.add(rows);
    }
    this.#ring.newCount = 0;
    this.#boundTexts();
  }

  fingerprintsOf(block: Block): number[] {
    const rows = new OutlineRows(block, this.#ring.texts, true);
    return Array.from({ length: block.spanCount }, (_, row) => rows.fingerprint(row));
  }

  /** Traces are looked at only now, when more of each has come. */
  lists(): Iterable<GroupList> {
    this.#countTraces();
    return this.#groups.lists();
  }

  clear(): void {
    this.#groups.clear();
  }

  #countTraces(): void {
    this.#ring.takeChanged((spans, oldCount) => this.#groups.addTrace(spans, oldCount));
  }

  #boundTexts(): void {
    if (!this.#ring.texts.isFull) return;
    this.#countTraces();
    this.#ring.texts.startGeneration();
  }
}
