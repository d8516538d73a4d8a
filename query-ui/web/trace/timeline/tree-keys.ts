import type { TreeState } from '../use-tree-state';

/** The keys of the WAI-ARIA tree pattern. Returns whether `key` is one of them. */
export function pressKey(key: string, state: TreeState, row: number, pageRows: number): boolean {
  const { rows, cursor } = state;
  const goTo = (target: number): void =>
    state.moveTo(rows[Math.min(rows.length - 1, Math.max(0, target))]);
  const collapsed = state.collapsed.has(cursor);
  const expanded = cursor.descendantCount > 0 && !collapsed;
  const toggleDetails = (): void => (state.detailsOpen ? state.closeDetails() : state.open(cursor));

  const actions: Record<string, (() => void) | undefined> = {
    ArrowDown: () => goTo(row + 1),
    ArrowUp: () => goTo(row - 1),
    PageDown: () => goTo(row + pageRows),
    PageUp: () => goTo(row - pageRows),
    Home: () => goTo(0),
    End: () => goTo(rows.length - 1),
    ArrowLeft: () => (expanded ? state.toggle(cursor) : state.moveTo(cursor.parent ?? cursor)),
    ArrowRight: () => (collapsed ? state.toggle(cursor) : goTo(expanded ? row + 1 : row)),
    Enter: toggleDetails,
    ' ': toggleDetails,
    Escape: state.closeDetails,
  };
  actions[key]?.();
  return key in actions;
}
