import { useShortcuts } from '../../keys/shortcuts';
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

/** The keys of the WAI-ARIA tree pattern. Returns whether `key` is one of them. */
export function pressKey(key: string, state: TreeState, pageRows: number): boolean {
  const { rows, cursor, cursorRow: row, isFlat } = state;
  const goTo = (target: number): void =>
    state.moveTo(rows[Math.min(rows.length - 1, Math.max(0, target))]);
  const collapsed = !isFlat && state.collapsed.has(cursor);
  const expanded = !isFlat && cursor.descendantCount > 0 && !collapsed;
  const toggleDetails = (): void => (state.opened ? state.closeDetails() : state.open(cursor));

  const actions: Record<string, (() => void) | undefined> = {
    ArrowDown: () => goTo(row + 1),
    ArrowUp: () => goTo(row - 1),
    PageDown: () => goTo(row + pageRows),
    PageUp: () => goTo(row - pageRows),
    Home: () => goTo(0),
    End: () => goTo(rows.length - 1),
    ArrowLeft: () =>
      expanded ? state.toggle(cursor) : state.moveTo((!isFlat && cursor.parent) || cursor),
    ArrowRight: () => (collapsed ? state.toggle(cursor) : goTo(expanded ? row + 1 : row)),
    Enter: toggleDetails,
    ' ': toggleDetails,
    Escape: state.closeDetails,
  };
  actions[key]?.();
  return key in actions;
}
