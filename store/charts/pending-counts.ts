import { OTHERS } from '../../analysis/graph/chart-types';
import type { SpanKind } from '../../proto/span';
import type { CellKey, Changes } from './cells';
import { edgeKey } from './edges';
import { NODE_LIMIT, type NodeNames } from './node-names';

/** What a list of cells counts. The numbers are stored. */
export const enum Part {
  /** One service's spans, by kind. */
  Service = 0,
  /** The same, by operation and kind. */
  Operations = 1,
  /** The calls between all nodes. */
  Edges = 2,
}

/** In one list. The rest count as `OTHERS`. */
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
  /** About the memory that it takes. Its owner bounds that by saving it. */
  bytes = 0;
  readonly #minutes = new Map<number, PendingMinute>();

  constructor(private readonly names: NodeNames) {}

  addSpan(
    minute: number,
    service: number,
    operation: string,
    kind: SpanKind,
    bucket: number,
    hasFailed: boolean,
  ): void {
    const { services } = this.#minute(minute);
    let operations = services.get(service);
    if (!operations) {
      operations = new Map();
      services.set(service, operations);
    }
    const kinds = operations.get(operation) ?? this.#addOperation(operations, operation);
    kinds[kind] ??= this.#newChanges();
    this.#change(kinds[kind], bucket, hasFailed, 1);
  }

  /** With a sign of -1, takes back a call that was added before. */
  addCall(
    minute: number,
    from: number,
    to: number,
    bucket: number,
    hasFailed: boolean,
    sign: 1 | -1,
  ): void {
    const { edges } = this.#minute(minute);
    let changes = edges.get(from * NODE_LIMIT + to);
    if (!changes) {
      changes = this.#newChanges();
      edges.set(from * NODE_LIMIT + to, changes);
    }
    this.#change(changes, bucket, hasFailed, sign);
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
        const key = edgeKey(
          names.node(Math.floor(pair / NODE_LIMIT)),
          names.node(pair % NODE_LIMIT),
        );
        return [key, changes] as const;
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

  #addOperation(operations: Operations, wanted: string): Changes[] {
    const name = operations.size < MAX_CELLS[Part.Operations] ? wanted : OTHERS;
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

  #change(changes: Changes, bucket: number, hasFailed: boolean, sign: 1 | -1): void {
    changes.buckets.push(sign > 0 ? bucket : ~bucket);
    if (hasFailed) changes.errors += sign;
    this.bytes += 8;
  }
}
