import { groupByKey } from '../../../../analysis/aggregate';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';

/** How an address names a span: by its id, and the second to have that id as `ID_2`. */
export class SpanKeys {
  #nodesById?: Map<string, SpanNode[]>;

  constructor(private readonly tree: TraceTree) {}

  keyOf(node: SpanNode): string {
    const { spanId } = node.span;
    const position = this.#nodesWithId(spanId).indexOf(node) + 1;
    return position > 1 ? `${spanId}_${position}` : spanId;
  }

  /** The id may be in any case, and lack its leading zeros. */
  nodeOf(key: string): SpanNode | undefined {
    if (key === '') return undefined;
    const [id, position = '1'] = key.split('_');
    return this.#nodesWithId(id)[Number(position) - 1];
  }

  #nodesWithId(id: string): SpanNode[] {
    this.#nodesById ??= groupByKey(this.tree.nodes, ({ span }) => normalizeId(span.spanId));
    return this.#nodesById.get(normalizeId(id)) ?? [];
  }
}

function normalizeId(id: string): string {
  return id.toLowerCase().padStart(16, '0');
}
