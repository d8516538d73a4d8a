import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { CallPath } from '../../analysis/compare/call-paths';
import { addressWith, correctAddress, type Visit } from '../navigation/history';
import { isWithin, unfolded } from './shown-paths';

export interface PathRows {
  readonly rows: readonly CallPath[];
  readonly cursorRow: number;
  /** Changes whenever the cursor is put somewhere, even where it already was. */
  readonly choice: object;
  /** Undefined for a path with nothing under it. */
  isExpanded(path: CallPath): boolean | undefined;
  toggle(path: CallPath): void;
  /** Puts the cursor on a path, and expands what hides it. */
  select(path: CallPath): void;
}

/** The cursor is kept in the address, so that Back from a span returns to its row. */
export function usePathRows(paths: readonly CallPath[], visit: Visit): PathRows {
  const [collapsed, setCollapsed] = useState<ReadonlySet<CallPath>>(new Set());
  const linked = (): { index: number } => ({ index: Number(visit.parameters.get('path')) || 0 });
  const [choice, setChoice] = useState(linked);
  useLayoutEffect(() => setChoice(linked()), [visit.key]);

  const parents = useMemo(() => new Set(paths.map(({ parent }) => parent)), [paths]);
  const rows = useMemo(() => unfolded(paths, collapsed), [paths, collapsed]);
  // When the chosen path is hidden, the row before it stands in.
  const cursorRow = useMemo(
    () =>
      Math.max(
        0,
        rows.findLastIndex(({ index }) => index <= choice.index),
      ),
    [rows, choice],
  );

  function select(path: CallPath): void {
    const apart = [...collapsed].filter((fold) => !isWithin(path, fold));
    if (apart.length < collapsed.size) setCollapsed(new Set(apart));
    setChoice({ index: path.index });
    correctAddress(addressWith({ path: String(path.index) }));
  }

  function toggle(path: CallPath): void {
    const changed = new Set(collapsed);
    if (!changed.delete(path)) changed.add(path);
    setCollapsed(changed);
  }

  const isExpanded = (path: CallPath): boolean | undefined =>
    parents.has(path.index) ? !collapsed.has(path) : undefined;
  return { rows, cursorRow, choice, isExpanded, toggle, select };
}
