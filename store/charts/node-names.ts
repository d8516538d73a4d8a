import { type NodeType, OTHERS } from '../../analysis/graph/chart-types';
import type { GraphNode } from '../../analysis/graph/peers';

/** Of each type, so that a flood of queue names leaves room for services. */
const MAX_NAMES = 4000;
/** More than all types together can have. */
export const NODE_LIMIT = 2 ** 14;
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
