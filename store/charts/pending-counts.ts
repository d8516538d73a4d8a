import { type ChartQuery, type NodeType, OTHERS } from '../../analysis/graph/chart-types';
import type { GraphNode } from '../../analysis/graph/peers';
import { type CellKey, type Changes, edgeKey } from './cells';
import { Field, Flag, KIND_MASK } from './span-ring';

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

/** The most cells in one list. The rest count as `OTHERS`. */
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
  readonly edges: Map<number, Changes>;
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
    const [service, flags] = [span[Field.Nodes] & 0xffff, span[Field.Flags]];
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
    let changes = edges.get(from * NODE_LIMIT + to);
    if (!changes) {
      changes = this.#newChanges();
      edges.set(from * NODE_LIMIT + to, changes);
    }
    this.#change(changes, flags, sign);
  }

  *lists(): Generator<PendingList> {
    const { names } = this;
    for (const [minute, { services, edges }] of this.#minutes) {
      for (const [number, operations] of services) {
        const service = names.node(number).name;
        const cells = [...operations].flatMap(([name, kinds]) =>
          kinds.flatMap((changes, variant) => [
            [{ name, otherName: '', variant }, changes] as const,
          ]),
        );
        yield { minute, part: Part.Operations, service, cells };
        const unnamed = cells.map(([key, changes]) => [{ ...key, name: '' }, changes] as const);
        yield { minute, part: Part.Service, service, cells: unnamed };
      }
      const cells = [...edges].map(([pair, changes]) => {
        const [from, to] = [Math.floor(pair / NODE_LIMIT), pair % NODE_LIMIT];
        return [edgeKey(names.node(from), names.node(to)), changes] as const;
      });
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

  #addOperation(operations: Operations, operation: string): Changes[] {
    const name = operations.size < MAX_CELLS[Part.Operations] ? operation : OTHERS;
    let kinds = operations.get(name);
    if (!kinds) {
      kinds = [];
      operations.set(name, kinds);
      this.bytes += name.length;
    }
    return kinds;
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

/** The limit is per type, so that a flood of queue names cannot crowd out services. */
const MAX_NAMES = 4000;
/** More than all types together can have. */
const NODE_LIMIT = 2 ** 14;
export const NO_NODE = 0;

/** Numbers the nodes of the graph, so that half a million recent spans fit into typed arrays. */
export class NodeNames {
  /** Whether a name has had to count as `OTHERS`. */
  isFull = false;
  readonly #nodes: GraphNode[] = [{ name: '', type: 'service' }];
  readonly #numbers: Record<NodeType, Map<string, number>> = {
    service: new Map(),
    database: new Map(),
    queue: new Map(),
    external: new Map(),
  };

  numberOf(name: string, type: NodeType): number {
    const numbers = this.#numbers[type];
    const known = numbers.get(name);
    if (known !== undefined) return known;
    if (numbers.size >= MAX_NAMES && name !== OTHERS) {
      this.isFull = true;
      return this.numberOf(OTHERS, type);
    }
    numbers.set(name, this.#nodes.length);
    return this.#nodes.push({ name, type }) - 1;
  }

  node(number: number): GraphNode {
    return this.#nodes[number];
  }
}
