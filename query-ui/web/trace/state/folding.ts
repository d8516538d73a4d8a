import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import type { SpanKeys } from './span-keys';

/** An address names this many exceptions at most: the latest. */
const MAX_IN_ADDRESS = 100;

/** Which spans are collapsed: all or none, and the exceptions in the order they were made. */
export interface Folding {
  readonly all: boolean;
  readonly except: ReadonlySet<SpanNode>;
}

/** `ID,ID` collapses those spans; `all,ID,ID` collapses all others. */
export function readFolding(text: string, keys: SpanKeys): Folding {
  const words = text.split(',');
  const all = words[0] === 'all';
  const named = words.slice(all ? 1 : 0).flatMap((key) => keys.nodeOf(key) ?? []);
  return { all, except: new Set(named.filter((node) => node.descendantCount > 0)) };
}

export function formatFolding({ all, except }: Folding, keys: SpanKeys): string {
  const named = [...except].slice(-MAX_IN_ADDRESS).map((node) => keys.keyOf(node));
  return (all ? ['all', ...named] : named).join(',');
}

export function collapsedNodes({ nodes }: TraceTree, folding: Folding): Set<SpanNode> {
  return new Set(nodes.filter((node) => isCollapsed(folding, node)));
}

export function toggled({ all, except }: Folding, nodes: readonly SpanNode[]): Folding {
  const next = new Set(except);
  for (const node of nodes) if (!next.delete(node)) next.add(node);
  return { all, except: next };
}

/** With nothing above the node collapsed. The same object, if nothing was. */
export function revealing(folding: Folding, node: SpanNode | undefined): Folding {
  const hiding: SpanNode[] = [];
  for (let above = node?.parent; above; above = above.parent) {
    if (isCollapsed(folding, above)) hiding.push(above);
  }
  return hiding.length > 0 ? toggled(folding, hiding) : folding;
}

function isCollapsed({ all, except }: Folding, node: SpanNode): boolean {
  // "All" leaves the roots open: a single row would say nothing.
  return node.descendantCount > 0 && (all && node.depth > 0) !== except.has(node);
}
