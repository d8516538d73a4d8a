import type { SpanNode, TraceTree } from '../../../../analysis/tree';

/** How an address names a span: by its id, and the second to have that id as `ID_2`. */
export class SpanKeys {
  #holders?: Map<string, SpanNode[]>;

  constructor(private readonly tree: TraceTree) {}

  keyOf(node: SpanNode): string {
    const { spanId } = node.span;
    const place = this.#holdersOf(spanId).indexOf(node) + 1;
    return place > 1 ? `${spanId}_${place}` : spanId;
  }

  /** The id may be in any case, and lack its leading zeros. */
  nodeOf(key: string): SpanNode | undefined {
    if (key === '') return undefined;
    const [id, place = '1'] = key.split('_');
    return this.#holdersOf(id)[Number(place) - 1];
  }

  #holdersOf(id: string): SpanNode[] {
    if (!this.#holders) {
      this.#holders = new Map();
      for (const node of this.tree.nodes) {
        const usual = usualSpelling(node.span.spanId);
        const holders = this.#holders.get(usual);
        if (holders) holders.push(node);
        else this.#holders.set(usual, [node]);
      }
    }
    return this.#holders.get(usualSpelling(id)) ?? [];
  }
}

function usualSpelling(id: string): string {
  return id.toLowerCase().padStart(16, '0');
}
