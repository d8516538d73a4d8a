import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { CallPath } from '../../../../analysis/compare/call-paths';
import { addressWith, correctAddress, type HistoryEntry } from '../../navigation/history';
import { isWithin, unfolded } from './shown-paths';

/** An address names this many collapsed paths at most: the latest. */
const MAX_IN_ADDRESS = 100;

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

/**
 * The cursor and the folds are kept in the address, so that Back from a span returns to its row.
 * @param shown those of `all` that are not hidden as unchanged
 */
export function usePathRows(
  all: readonly CallPath[],
  shown: readonly CallPath[],
  { key, parameters }: HistoryEntry,
): PathRows {
  const linkedChoice = (): { index: number } => ({ index: Number(parameters.get('path')) || 0 });
  const linkedFolds = (): ReadonlySet<number> =>
    new Set(
      parameters
        .get('fold')
        ?.split(',')
        .map(Number)
        .filter((index) => all[index]),
    );
  const [choice, setChoice] = useState(linkedChoice);
  const [collapsed, setCollapsed] = useState(linkedFolds);
  useLayoutEffect(() => {
    setChoice(linkedChoice());
    setCollapsed(linkedFolds());
  }, [key]);

  const parents = useMemo(() => new Set(shown.map(({ parent }) => parent)), [shown]);
  const rows = useMemo(() => unfolded(shown, collapsed), [shown, collapsed]);
  // When the chosen path is hidden, the row before it stands in.
  const cursorRow = useMemo(
    () =>
      Math.max(
        0,
        rows.findLastIndex(({ index }) => index <= choice.index),
      ),
    [rows, choice],
  );

  function collapseOnly(indexes: readonly number[]): void {
    setCollapsed(new Set(indexes));
    correctAddress(addressWith({ fold: indexes.slice(-MAX_IN_ADDRESS).join(',') }));
  }

  function select(path: CallPath): void {
    const apart = [...collapsed].filter((index) => !isWithin(path, all[index]));
    if (apart.length < collapsed.size) collapseOnly(apart);
    setChoice({ index: path.index });
    correctAddress(addressWith({ path: String(path.index) }));
  }

  function toggle({ index }: CallPath): void {
    const others = [...collapsed].filter((each) => each !== index);
    collapseOnly(collapsed.has(index) ? others : [...others, index]);
  }

  const isExpanded = ({ index }: CallPath): boolean | undefined =>
    parents.has(index) ? !collapsed.has(index) : undefined;
  return { rows, cursorRow, choice, isExpanded, toggle, select };
}
