import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { firstWhere } from '../../../../analysis/aggregate';
import type { CriticalPath } from '../../../../analysis/measures/critical-path';
import { type SpanKeys, spanKeyOf } from '../../../../analysis/span-keys';
import { endUsOf, type SpanNode, type TraceTree, visibleNodes } from '../../../../analysis/tree';
import type { Changes } from '../../navigation/history';
import { criticalRows, matchRows, type ShownRows, treeRows } from './shown-rows';
import type { Address } from './use-address';
import { overlaps, readZoom } from './zoom';

export interface TreeState extends ShownRows {
  /** Whether the rows are a plain list of matches, in which nothing collapses. */
  readonly isFlat: boolean;
  readonly isCriticalOnly: boolean;
  /** Where the keyboard is. */
  readonly cursor: SpanNode;
  readonly cursorRow: number;
  /** The span whose details are shown. The cursor is on it. */
  readonly opened?: SpanNode;
  moveTo(node: SpanNode): void;
  /** Shows a span's details. */
  open(node: SpanNode): void;
  /** The changes to the address that open a span on the timeline, with its bar visible. */
  jumpTo(node: SpanNode): Changes;
  closeDetails(): void;
  toggle(node: SpanNode): void;
  collapseAll(): void;
  expandAll(): void;
  toggleCriticalOnly(): void;
}

/** @param matches in the tree's order */
export function useTreeState(
  tree: TraceTree,
  path: CriticalPath,
  keys: SpanKeys,
  address: Address,
  matches: readonly SpanNode[],
): TreeState {
  const opened = keys.nodeOf(address.read('span'));
  const [selected, select] = useState(matches[0] ?? tree.nodes[0]);
  useLayoutEffect(() => matches[0] && select(matches[0]), [matches]);
  useLayoutEffect(() => opened && select(opened), [opened, matches]);
  // An address that names a span by an id that may yet change is not one to pass on.
  useLayoutEffect(() => {
    if (!opened || spanKeyOf(opened.span) === opened.span.spanId) return;
    const span = keys.keyOf(opened);
    if (span !== address.read('span')) address.adjust({ span });
  }, [opened]);

  // The address holds only so many exceptions. While it is the one last written, all are known.
  const written = useRef<{ text: string; folding: Folding }>();
  const text = address.read('collapsed');
  const { current: last } = written;
  const requested = useMemo(
    () => (last?.text === text ? last.folding : readFolding(text, keys)),
    [keys, text, last],
  );
  const folding = useMemo(() => revealing(requested, opened), [requested, opened]);
  const collapsed = useMemo(() => collapsedNodes(tree, folding), [tree, folding]);

  const isFlat = address.read('only') === 'matches' && matches.length > 0;
  const isCriticalOnly = address.read('only') === 'critical';
  const { rows, isExpanded } = useMemo(() => {
    if (isFlat) return matchRows(matches, opened);
    return isCriticalOnly ? criticalRows(tree, collapsed, path, opened) : treeRows(tree, collapsed);
  }, [tree, collapsed, isFlat && matches, isCriticalOnly, (isFlat || isCriticalOnly) && opened]);
  // Of a hidden span, this is the collapsed row that hides it.
  const { index: cursorIndex } = opened ?? selected;
  const cursorRow = Math.max(0, firstWhere(rows, ({ index }) => index > cursorIndex) - 1);

  function showing(next: Folding, node: SpanNode | undefined): Changes {
    const collapsed = formatFolding(next, keys);
    if (next !== requested) written.current = { text: collapsed, folding: next };
    return { collapsed, span: node && keys.keyOf(node) };
  }
  const opening = (node: SpanNode): Changes =>
    showing(isFlat ? requested : revealing(folding, node), node);

  /** If the opened span becomes hidden, the details switch to the collapsed row that hides it. */
  function folded(next: Folding): Changes {
    const rows = opened && visibleNodes(tree, collapsedNodes(tree, next));
    const shown = rows?.findLast(({ index }) => index <= cursorIndex);
    return showing(next, shown);
  }

  return {
    rows,
    isExpanded,
    isFlat,
    isCriticalOnly,
    cursor: rows[cursorRow],
    cursorRow,
    opened,
    moveTo: (node) => (opened ? address.adjust(opening(node)) : select(node)),
    open: (node) => address.step(opening(node)),
    jumpTo(node) {
      const zoom = readZoom(address.read('zoom'), tree);
      const isVisible = overlaps(zoom, node.startUs - tree.startUs, endUsOf(node) - tree.startUs);
      return { ...opening(node), view: undefined, ...(isVisible ? {} : { zoom: undefined }) };
    },
    closeDetails: () => opened && address.step(showing(folding, undefined)),
    toggle: (node) => address.adjust(folded(toggled(folding, [node]))),
    collapseAll: () => address.step(folded({ all: true, except: new Set() })),
    expandAll: () => address.step(folded({ all: false, except: new Set() })),
    toggleCriticalOnly: () => address.step({ only: isCriticalOnly ? undefined : 'critical' }),
  };
}

/** An address names this many exceptions at most: the latest. */
const MAX_IN_ADDRESS = 100;

/** Which spans are collapsed: all or none, and the exceptions in the order they were made. */
interface Folding {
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

function toggled({ all, except }: Folding, nodes: readonly SpanNode[]): Folding {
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
