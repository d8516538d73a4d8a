/** A tree that is shown as rows, of which one has the cursor. */
interface Tree {
  readonly rowCount: number;
  readonly pageRows: number;
  readonly cursorRow: number;
  /** Undefined if the cursor's row has nothing under it. */
  readonly isExpanded: boolean | undefined;
  moveTo(row: number): void;
  moveToParent(): void;
  toggle(): void;
}

type Actions = Record<string, (() => void) | undefined>;

/** The keys of the WAI-ARIA tree pattern, and the `others` of this tree. */
export function pressTreeKey(event: KeyboardEvent, tree: Tree, others: Actions): void {
  const { rowCount, pageRows, cursorRow, isExpanded } = tree;
  const goTo = (row: number): void => tree.moveTo(Math.max(0, Math.min(rowCount - 1, row)));
  const actions: Actions = {
    ArrowDown: () => goTo(cursorRow + 1),
    ArrowUp: () => goTo(cursorRow - 1),
    PageDown: () => goTo(cursorRow + pageRows),
    PageUp: () => goTo(cursorRow - pageRows),
    Home: () => goTo(0),
    End: () => goTo(rowCount - 1),
    ArrowLeft: () => (isExpanded ? tree.toggle() : tree.moveToParent()),
    ArrowRight: () =>
      isExpanded === false ? tree.toggle() : goTo(cursorRow + (isExpanded ? 1 : 0)),
    ...others,
  };
  const action = actions[event.key];
  if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
}
