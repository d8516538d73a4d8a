import { type ChartQuery, OTHERS } from '../../analysis/graph/chart-types';
import { keepBusiest } from './busiest';
import type { CellKey, Changes } from './cells';
import { edgeKey } from './edges';
import type { NodeNames } from './node-names';
import { Field, Flag, KIND_MASK, LINK_KIND } from './span-ring';

/** What a list of cells counts. The numbers are stored. */
export const enum Part {
  /** One service's spans, by kind. */
  Service = 0,
  /** The same, by operation and kind. */
  Operations = 1,
  /** The calls between all nodes. */
  Edges = 2,
}

/** The part from which a chart is drawn. */
export function partOf({ byOperation, operation }: ChartQuery): Part {
  return byOperation || operation !== undefined ? Part.Operations : Part.Service;
}

/** The most cells in one list. All but the busiest count as `OTHERS`. */
export const MAX_CELLS: Record<Part, number> = {
  [Part.Service]: 8,
  [Part.Operations]: 1000,
  [Part.Edges]: 10_000,
};

export interface PendingList {
  readonly minute: number;
  readonly part: Part;
  /** Empty for the edges. */
  readonly service: string;
  readonly cells: (readonly [CellKey, Changes])[];
}

/** By name, then by kind. */
type Operations = Map<string, Changes[]>;

interface PendingMinute {
  readonly services: Map<number, Operations>;
  /** By caller and callee. The second of each pair counts the calls that are known by a link. */
  readonly edges: Map<number, Map<number, Changes[]>>;
}

const CELL_BYTES = 300;

/** What has been counted since it was last saved. */
export class PendingCounts {
  /** Its approximate size in memory. Its owner bounds that by saving it. */
  bytes = 0;
  readonly #minutes = new Map<number, PendingMinute>();

  constructor(private readonly names: NodeNames) {}

  /** @param span its `Field`s */
  addSpan(span: Int32Array, operation: string): void {
    const [service, flags] = [span[Field.Service], span[Field.Flags]];
    const kind = flags & KIND_MASK;
    const { services } = this.#minute(span[Field.Minute]);
    let operations = services.get(service);
    if (!operations) {
      operations = new Map();
      services.set(service, operations);
    }
    const kinds = operations.get(operation) ?? this.#addOperation(operations, operation);
    kinds[kind] ??= this.#newChanges();
    this.#change(kinds[kind], flags, 1);
  }

  /** With a sign of -1, takes back a call that was added before. */
  addCall(minute: number, from: number, to: number, flags: number, sign: 1 | -1): void {
    const { edges } = this.#minute(minute);
    let callees = edges.get(from);
    if (!callees) {
      callees = new Map();
      edges.set(from, callees);
    }
    let pair = callees.get(to);
    if (!pair) {
      pair = [];
      callees.set(to, pair);
    }
    const index = Number((flags & KIND_MASK) === LINK_KIND);
    pair[index] ??= this.#newChanges();
    this.#change(pair[index], flags & Flag.CallerFailed ? flags | Flag.Failed : flags, sign);
  }

  *lists(): Generator<PendingList> {
    const { names } = this;
    for (const [minute, { services, edges }] of this.#minutes) {
      // Many numbers may stand for `OTHERS`.
      const byService = new Map<string, PendingList['cells']>();
      for (const [number, operations] of services) {
        const service = names.node(number).name;
        const cells = byService.get(service) ?? [];
        byService.set(service, cells);
        for (const [name, kinds] of operations) {
          kinds.forEach((changes, variant) => {
            cells.push([{ name, otherName: '', variant }, changes]);
          });
        }
      }
      for (const [service, cells] of byService) {
        yield { minute, part: Part.Operations, service, cells };
        const unnamed = cells.map(([key, changes]) => [{ ...key, name: '' }, changes] as const);
        yield { minute, part: Part.Service, service, cells: unnamed };
      }
      const cells = [...edges].flatMap(([from, callees]) =>
        [...callees].flatMap(([to, pair]) =>
          pair.flatMap((changes, index) => [
            [edgeKey(names.node(from), names.node(to), index === 1), changes] as const,
          ]),
        ),
      );
      if (cells.length > 0) yield { minute, part: Part.Edges, service: '', cells };
    }
  }

  clear(): void {
    this.#minutes.clear();
    this.bytes = 0;
  }

  #minute(minute: number): PendingMinute {
    let pending = this.#minutes.get(minute);
    if (!pending) {
      pending = { services: new Map(), edges: new Map() };
      this.#minutes.set(minute, pending);
      this.bytes += 4 * CELL_BYTES;
    }
    return pending;
  }

  #addOperation(operations: Operations, name: string): Changes[] {
    const most = MAX_CELLS[Part.Operations];
    if (operations.size >= 2 * most) this.#foldOperations(operations, most);
    const kinds = operations.get(name) ?? [];
    operations.set(name, kinds);
    this.bytes += name.length;
    return kinds;
  }

  #foldOperations(operations: Operations, count: number): void {
    const others = operations.get(OTHERS) ?? [];
    operations.delete(OTHERS);
    const spansOf = (kinds: Changes[]): number =>
      kinds.reduce((sum, { buckets }) => sum + buckets.length, 0);
    for (const kinds of keepBusiest(operations, count, spansOf)) {
      kinds.forEach(({ errors, buckets }, kind) => {
        others[kind] ??= this.#newChanges();
        others[kind].errors += errors;
        for (const bucket of buckets) others[kind].buckets.push(bucket);
        this.bytes -= CELL_BYTES;
      });
    }
    operations.set(OTHERS, others);
  }

  #newChanges(): Changes {
    this.bytes += CELL_BYTES;
    return { errors: 0, buckets: [] };
  }

  #change(changes: Changes, flags: number, sign: 1 | -1): void {
    const bucket = flags >>> 16;
    changes.buckets.push(sign > 0 ? bucket : ~bucket);
    if (flags & Flag.Failed) changes.errors += sign;
    this.bytes += 8;
  }
}
