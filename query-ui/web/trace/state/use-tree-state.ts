import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { endUsOf, type SpanNode, type TraceTree, visibleNodes } from '../../../../analysis/tree';
import type { Changes } from '../../navigation/history';
import { firstWhere } from './first-where';
import {
  collapsedNodes,
  type Folding,
  readFolding,
  revealing,
  spellFolding,
  toggled,
} from './folding';
import type { SpanKeys } from './span-keys';
import type { Address } from './use-address';
import { overlaps, readZoom } from './zoom';

export interface TreeState {
  /** In the tree's order, and never none. */
  readonly rows: readonly SpanNode[];
  /** Whether the rows are a plain list of matches, in which nothing collapses. */
  readonly isFlat: boolean;
  readonly collapsed: ReadonlySet<SpanNode>;
  /** Where the keyboard is. */
  readonly cursor: SpanNode;
  readonly cursorRow: number;
  /** The span whose details are shown. The cursor is on it. */
  readonly opened?: SpanNode;
  moveTo(node: SpanNode): void;
  /** Shows a span's details. */
  open(node: SpanNode): void;
  /** The changes to the address that open a span on the timeline, with its bar in sight. */
  jumpTo(node: SpanNode): Changes;
  closeDetails(): void;
  toggle(node: SpanNode): void;
  collapseAll(): void;
  expandAll(): void;
}

/** @param matches in the tree's order */
export function useTreeState(
  tree: TraceTree,
  keys: SpanKeys,
  address: Address,
  matches: readonly SpanNode[],
): TreeState {
  const opened = keys.nodeOf(address.read('span'));
  const [resting, rest] = useState(matches[0] ?? tree.nodes[0]);
  useLayoutEffect(() => matches[0] && rest(matches[0]), [matches]);
  useLayoutEffect(() => opened && rest(opened), [opened, matches]);

  // The address holds only so many exceptions. While it is the one last written, all are known.
  const written = useRef<{ text: string; folding: Folding }>();
  const text = address.read('collapsed');
  const { current: last } = written;
  const asked = useMemo(
    () => (last?.text === text ? last.folding : readFolding(text, keys)),
    [keys, text, last],
  );
  const folding = useMemo(() => revealing(asked, opened), [asked, opened]);
  const collapsed = useMemo(() => collapsedNodes(tree, folding), [tree, folding]);

  const isFlat = address.read('only') === 'matches' && matches.length > 0;
  const guest = isFlat ? opened : undefined;
  const rows = useMemo(
    () => (isFlat ? including(matches, guest) : visibleNodes(tree, collapsed)),
    [tree, collapsed, isFlat && matches, guest],
  );
  // Of a hidden span, this is the collapsed row that hides it.
  const { index: wanted } = opened ?? resting;
  const cursorRow = Math.max(0, firstWhere(rows, ({ index }) => index > wanted) - 1);

  function showing(next: Folding, node: SpanNode | undefined): Changes {
    const collapsed = spellFolding(next, keys);
    if (next !== asked) written.current = { text: collapsed, folding: next };
    return { collapsed, span: node && keys.keyOf(node) };
  }
  const opening = (node: SpanNode): Changes =>
    showing(isFlat ? asked : revealing(folding, node), node);

  /** The details of a span that is being hidden give way to those of the row that hides it. */
  function folded(next: Folding): Changes {
    const rows = opened && visibleNodes(tree, collapsedNodes(tree, next));
    return showing(
      next,
      rows?.findLast(({ index }) => index <= wanted),
    );
  }

  return {
    rows,
    isFlat,
    collapsed,
    cursor: rows[cursorRow],
    cursorRow,
    opened,
    moveTo: (node) => (opened ? address.adjust(opening(node)) : rest(node)),
    open: (node) => address.step(opening(node)),
    jumpTo(node) {
      const zoom = readZoom(address.read('zoom'), tree);
      const isInSight = overlaps(zoom, node.startUs - tree.startUs, endUsOf(node) - tree.startUs);
      return { ...opening(node), view: undefined, ...(isInSight ? {} : { zoom: undefined }) };
    },
    closeDetails: () => opened && address.step(showing(folding, undefined)),
    toggle: (node) => address.adjust(folded(toggled(folding, [node]))),
    collapseAll: () => address.step(folded({ all: true, except: new Set() })),
    expandAll: () => address.step(folded({ all: false, except: new Set() })),
  };
}

function including(nodes: readonly SpanNode[], guest: SpanNode | undefined): readonly SpanNode[] {
  if (!guest) return nodes;
  const place = firstWhere(nodes, ({ index }) => index >= guest.index);
  return nodes[place] === guest ? nodes : nodes.toSpliced(place, 0, guest);
}
