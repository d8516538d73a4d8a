import {
  type GraphNode,
  NODE_TYPES,
  type NodeType,
  OTHERS,
} from '../../analysis/graph/chart-types';
import { NO_ENVIRONMENT } from '../../proto/deployment';
import { keepBusiest } from './busiest';
import { scramble } from './span-ring';

/** The limit is per type, so that a flood of queue names cannot crowd out services. */
const MAX_NAMES = 4000;
export const NO_NODE = 0;

interface Entry extends GraphNode {
  readonly number: number;
  uses: number;
}

interface Table {
  readonly entries: Map<string, Entry>;
  /** The uses of the names that have no room, by their numbers. */
  readonly waiting: Map<number, number>;
  /** No entry has fewer. */
  leastUses: number;
  readonly others: GraphNode;
}

export function typeOfNode(number: number): NodeType {
  return NODE_TYPES[number & 3];
}

/**
 * Numbers the nodes of the graph, so that half a million recent spans fit into typed arrays. It keeps
 * the busiest names, and the number of any other stands for `OTHERS`. A number is a hash of the name,
 * so the spans of a name that earns its place later count toward it, unless they are saved already.
 */
export class NodeNames {
  #isFull = false;
  readonly #byNumber = new Map<number, Entry>();
  readonly #tables = Object.fromEntries(
    NODE_TYPES.map((type) => [
      type,
      { entries: new Map(), waiting: new Map(), leastUses: 0, others: { name: OTHERS, type } },
    ]),
  ) as Record<NodeType, Table>;

  #environments: NodeNames | undefined;

  /** Whether a name has had to count as `OTHERS`. */
  get isFull(): boolean {
    return this.#isFull || (this.#environments?.isFull ?? false);
  }

  /** Environments are numbered in the same way, in a table of their own. */
  environmentNumberOf(environment: string): number {
    this.#environments ??= new NodeNames();
    return this.#environments.numberOf(environment || NO_ENVIRONMENT, 'service');
  }

  environment(number: number): string {
    return this.#environments?.node(number).name ?? OTHERS;
  }

  /** Each call counts as a use of the name. */
  numberOf(name: string, type: NodeType): number {
    const table = this.#tables[type];
    const { entries, waiting } = table;
    const known = entries.get(name);
    if (known) {
      known.uses++;
      return known.number;
    }
    const number = this.#freeNumber(name, type);
    const uses = (waiting.get(number) ?? 0) + 1;
    if (entries.size < MAX_NAMES || this.#evictQuieter(table, uses)) {
      // Copied, because a slice would keep all of a long URL in memory.
      const entry = { name: [...name].join(''), type, number, uses };
      entries.set(entry.name, entry);
      this.#byNumber.set(number, entry);
      waiting.delete(number);
    } else {
      if (waiting.size >= MAX_NAMES) keepBusiest(waiting, MAX_NAMES / 2, (count) => count);
      waiting.set(number, uses);
    }
    return number;
  }

  node(number: number): GraphNode {
    return this.#byNumber.get(number) ?? this.#tables[typeOfNode(number)].others;
  }

  #freeNumber(name: string, type: NodeType): number {
    let hash = 0;
    for (let index = 0; index < name.length; index++) {
      hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193) + 1;
    }
    // It has 31 bits, which V8 keeps without allocating.
    for (; ; hash++) {
      const number = ((scramble(hash) >> 1) & ~3) | NODE_TYPES.indexOf(type);
      if (number !== NO_NODE && !this.#byNumber.has(number)) return number;
    }
  }

  #evictQuieter(table: Table, uses: number): boolean {
    this.#isFull = true;
    if (uses <= table.leastUses) return false;
    let least: Entry | undefined;
    for (const entry of table.entries.values()) {
      if (!least || entry.uses < least.uses) least = entry;
    }
    if (!least) return false;
    table.leastUses = least.uses;
    if (uses <= least.uses) return false;
    table.entries.delete(least.name);
    this.#byNumber.delete(least.number);
    return true;
  }
}
