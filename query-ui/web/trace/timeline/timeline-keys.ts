import { useShortcuts } from '../../keys/shortcuts';
import { pressTreeKey } from '../../tree/tree-keys';
import type { TreeState } from '../state/use-tree-state';

export function useTreeShortcuts(state: TreeState): void {
  useShortcuts('Trace', [
    { keys: 'ArrowUp ArrowDown', does: 'Move among the spans' },
    { keys: 'ArrowLeft ArrowRight', does: 'Collapse or expand one' },
    { keys: 'Enter', does: 'Open or close its details' },
    { keys: 'c', does: 'Collapse all', run: state.collapseAll },
    { keys: 'o', does: 'Expand all', run: state.expandAll },
  ]);
}

export function pressKey(event: KeyboardEvent, state: TreeState, pageRows: number): void {
  const { rows, cursor, cursorRow, isFlat } = state;
  const hasRowsUnder = !isFlat && cursor.descendantCount > 0;
  const toggleDetails = (): void => (state.opened ? state.closeDetails() : state.open(cursor));
  pressTreeKey(
    event,
    {
      rowCount: rows.length,
      pageRows,
      cursorRow,
      isExpanded: hasRowsUnder ? !state.collapsed.has(cursor) : undefined,
      moveTo: (row) => state.moveTo(rows[row]),
      moveToParent: () => state.moveTo((!isFlat && cursor.parent) || cursor),
      toggle: () => state.toggle(cursor),
    },
    { Enter: toggleDetails, ' ': toggleDetails, Escape: state.closeDetails },
  );
}
