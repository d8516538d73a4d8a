import type { ComponentChildren, JSX, RefObject } from 'preact';
import { ROW_HEIGHT } from './use-virtual-rows';

interface Props {
  class: string;
  label: string;
  scroller: RefObject<HTMLDivElement>;
  /** Of the whole tree, of which `children` are only the rows that are drawn. */
  rowCount: number;
  cursorRowId: string;
  onKeyDown: (event: KeyboardEvent) => void;
  children: ComponentChildren;
}

/** Scrolls the rows of `useVirtualRows`. It keeps the focus itself, since rows come and go. */
export function TreeRows(props: Props): JSX.Element {
  return (
    <div
      ref={props.scroller}
      class={props.class}
      role="tree"
      aria-label={props.label}
      aria-activedescendant={props.cursorRowId}
      tabIndex={0}
      onKeyDown={props.onKeyDown}
    >
      <div role="none" style={{ height: `${props.rowCount * ROW_HEIGHT}px` }}>
        {props.children}
      </div>
    </div>
  );
}
