import { useMemo, useState } from 'preact/hooks';
import { type SpanNode, type TraceTree, visibleNodes } from '../../analysis/tree';

export interface TreeState {
  readonly rows: readonly SpanNode[];
  readonly collapsed: ReadonlySet<SpanNode>;
  /** Where the keyboard is. Always one of `rows`. */
  readonly cursor: SpanNode;
  /** Whether the details of the span at the cursor are shown. */
  readonly detailsOpen: boolean;
  moveTo(node: SpanNode): void;
  /** Shows a span's details, and expands whatever hides its row. */
  open(node: SpanNode): void;
  closeDetails(): void;
  toggle(node: SpanNode): void;
  collapseAll(): void;
  expandAll(): void;
}

export function useTreeState(tree: TraceTree, linkedSpanId?: string): TreeState {
  const linked = useMemo(
    () => tree.nodes.find(({ span }) => span.spanID === linkedSpanId),
    [tree, linkedSpanId],
  );
  const [cursor, setCursor] = useState(linked ?? tree.nodes[0]);
  const [detailsOpen, setDetailsOpen] = useState(linked !== undefined);
  const [collapsed, setCollapsed] = useState<ReadonlySet<SpanNode>>(new Set());
  const rows = useMemo(() => visibleNodes(tree, collapsed), [tree, collapsed]);

  function collapse(next: ReadonlySet<SpanNode>): void {
    setCollapsed(next);
    setCursor(ancestorsOf(cursor).findLast((node) => next.has(node)) ?? cursor);
  }

  return {
    rows,
    collapsed,
    cursor,
    detailsOpen,
    moveTo: setCursor,
    open(node: SpanNode): void {
      const next = new Set(collapsed);
      for (const ancestor of ancestorsOf(node)) next.delete(ancestor);
      if (next.size < collapsed.size) setCollapsed(next);
      setCursor(node);
      setDetailsOpen(true);
    },
    closeDetails: () => setDetailsOpen(false),
    toggle(node: SpanNode): void {
      const next = new Set(collapsed);
      if (!next.delete(node)) next.add(node);
      collapse(next);
    },
    // Roots stay open: a single row would say nothing.
    collapseAll: () =>
      collapse(new Set(tree.nodes.filter((node) => node.parent && node.descendantCount > 0))),
    expandAll: () => setCollapsed(new Set()),
  };
}

function ancestorsOf(node: SpanNode): SpanNode[] {
  const ancestors: SpanNode[] = [];
  for (let above = node.parent; above; above = above.parent) ancestors.push(above);
  return ancestors;
}
