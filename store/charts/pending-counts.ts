import { type ChartQuery, OTHERS } from '../../analysis/graph/chart-types';
import { keepBusiest } from './busiest';
import type { CellKey } from './cell-format';
import type { Changes } from './cells';
import { edgeKey } from './edges';
import type { NodeNames } from './node-names';
import { durationUsAt, Field, Flag, KIND_MASK, LINK_KIND } from './span-ring';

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

/** The most names in one list. All but the busiest count as `OTHERS`. */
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

/** By caller and callee. The second of each pair counts the calls that are known by a link. */
type Edges = Map<number, Map<number, Changes[]>>;

/** What is counted in one environment in one minute. */
interface PendingEnvironment {
  /** By service, then by version. */
  readonly services: Map<number, Map<string, Operations>>;
  readonly edges: Edges;
}

const CELL_BYTES = 300;

/** What has been counted since it was last saved. */
export class PendingCounts {
  /** Its approximate size in memory. Its owner bounds that by saving it. */
  bytes = 0;
  /** By minute, then by environment. */
  readonly #minutes = new Map<number, Map<number, PendingEnvironment>>();

  constructor(private readonly names: NodeNames) {}

  /** @param span its `Field`s */
  addSpan(span: Int32Array, operation: string, version: string): void {
    const [service, flags] = [span[Field.Service], span[Field.Flags]];
    const kind = flags & KIND_MASK;
    const { services } = this.#pendingOf(span, 0);
    const operations =
      services.get(service)?.get(version) ?? this.#addVersion(services, service, version);
    const kinds = operations.get(operation) ?? this.#addOperation(operations, operation);
    kinds[kind] ??= this.#newChanges();
    this.#change(kinds[kind], flags, durationUsAt(span, 0), 1);
  }

  /**
   * With a sign of -1, takes back a call that was added before.
   * @param at where in `fields` the span that times the call begins
   */
  addCall(
    fields: Int32Array,
    at: number,
    from: number,
    to: number,
    flags: number,
    sign: 1 | -1,
  ): void {
    const { edges } = this.#pendingOf(fields, at);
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
    const outcome = flags & Flag.CallerFailed ? flags | Flag.Failed : flags;
    this.#change(pair[index], outcome, durationUsAt(fields, at), sign);
  }

  *lists(): Generator<PendingList> {
    const { names } = this;
    for (const [minute, environments] of this.#minutes) {
      // Many numbers may stand for `OTHERS`.
      const byService = new Map<string, PendingList['cells']>();
      const edgeCells: PendingList['cells'] = [];
      for (const [environmentNumber, { services, edges }] of environments) {
        const environment = names.environment(environmentNumber);
        for (const [number, versions] of services) {
          const service = names.node(number).name;
          const cells = byService.get(service) ?? [];
          byService.set(service, cells);
          addOperationCells(cells, versions, environment);
        }
        addEdgeCells(edgeCells, edges, environment, names);
      }
      for (const [service, cells] of byService) {
        yield { minute, part: Part.Operations, service, cells };
        const unnamed = cells.map(([key, changes]) => [{ ...key, name: '' }, changes] as const);
        yield { minute, part: Part.Service, service, cells: unnamed };
      }
      if (edgeCells.length > 0) yield { minute, part: Part.Edges, service: '', cells: edgeCells };
    }
  }

  clear(): void {
    this.#minutes.clear();
    this.bytes = 0;
  }

  #pendingOf(fields: Int32Array, at: number): PendingEnvironment {
    const [minute, environment] = [fields[at + Field.Minute], fields[at + Field.Environment]];
    let pending = this.#minutes.get(minute)?.get(environment);
    if (!pending) {
      pending = { services: new Map(), edges: new Map() };
      this.#minutes.set(minute, (this.#minutes.get(minute) ?? new Map()).set(environment, pending));
      this.bytes += 4 * CELL_BYTES;
    }
    return pending;
  }

  #addVersion(
    services: PendingEnvironment['services'],
    service: number,
    version: string,
  ): Operations {
    const operations: Operations = new Map();
    services.set(service, (services.get(service) ?? new Map()).set(version, operations));
    this.bytes += CELL_BYTES + version.length;
    return operations;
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
      kinds.forEach(({ errors, totalUs, buckets }, kind) => {
        others[kind] ??= this.#newChanges();
        others[kind].errors += errors;
        others[kind].totalUs += totalUs;
        for (const bucket of buckets) others[kind].buckets.push(bucket);
        this.bytes -= CELL_BYTES;
      });
    }
    operations.set(OTHERS, others);
  }

  #newChanges(): Changes {
    this.bytes += CELL_BYTES;
    return { errors: 0, totalUs: 0, buckets: [] };
  }

  #change(changes: Changes, flags: number, durationUs: number, sign: 1 | -1): void {
    const bucket = flags >>> 16;
    changes.buckets.push(sign > 0 ? bucket : ~bucket);
    if (flags & Flag.Failed) changes.errors += sign;
    changes.totalUs += sign * durationUs;
    this.bytes += 8;
  }
}

function addOperationCells(
  cells: PendingList['cells'],
  versions: Map<string, Operations>,
  environment: string,
): void {
  for (const [version, operations] of versions) {
    for (const [name, kinds] of operations) {
      kinds.forEach((changes, variant) => {
        cells.push([{ name, otherName: '', variant, environment, version }, changes]);
      });
    }
  }
}

function addEdgeCells(
  cells: PendingList['cells'],
  edges: Edges,
  environment: string,
  names: NodeNames,
): void {
  for (const [from, callees] of edges) {
    for (const [to, pair] of callees) {
      pair.forEach((changes, index) => {
        cells.push([edgeKey(names.node(from), names.node(to), index === 1, environment), changes]);
      });
    }
  }
}
