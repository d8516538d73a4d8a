import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import { piecesOf, type Syntax } from './readable';
import './folded.css';

// Each click shows a bounded amount more, so that no size of value can freeze the page.
const FIRST_CHARACTERS = 400;
const FIRST_CHARACTERS_OF_CODE = 1000;
const FIRST_LINES = /^(?:[^\n]*\n){13}[^\n]*/;
const MORE_CHARACTERS = 50_000;
const ITEMS_AT_ONCE = 50;

export function FoldedText({ text, syntax }: { text: string; syntax?: Syntax }): JSX.Element {
  const [clicks, setClicks] = useState(0);
  const start = text.slice(0, syntax ? FIRST_CHARACTERS_OF_CODE : FIRST_CHARACTERS);
  const length = (FIRST_LINES.exec(start)?.[0] ?? start).length + clicks * MORE_CHARACTERS;
  const shown = clipped(text, length);
  const left = text.length - length;
  return (
    <>
      <span class="folded-text" data-syntax={syntax?.name}>
        {syntax
          ? piecesOf(shown, syntax).map(({ text, mark }) =>
              mark ? <span data-mark={mark}>{text}</span> : text,
            )
          : shown}
      </span>
      {(left > 0 || clicks > 0) && (
        <button
          type="button"
          class="link more"
          onClick={() => setClicks(left > 0 ? clicks + 1 : 0)}
        >
          {left > 0 ? `Show more (${formatCount(left, 'character')} left)` : 'Show less'}
        </button>
      )}
    </>
  );
}

export interface ListProps<Item> {
  items: readonly Item[];
  children: (item: Item) => ComponentChildren;
}

export function FoldedList<Item>({ items, children }: ListProps<Item>): ComponentChildren {
  const [shown, more] = useFold(items);
  return [shown.map(children), more];
}

/** The items to show, and the button for more of them, if there are any. */
export function useFold<Item>(items: readonly Item[]): [Item[], ComponentChildren] {
  const [count, setCount] = useState(ITEMS_AT_ONCE);
  return [
    items.slice(0, count),
    items.length > count && (
      <button type="button" class="link more" onClick={() => setCount(count + ITEMS_AT_ONCE)}>
        Show more ({(items.length - count).toLocaleString('en')} left)
      </button>
    ),
  ];
}
