import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { clipped, formatCount } from '../../../analysis/format';

// Each click shows a bounded amount more, so that no size of value can freeze the page.
const FIRST_CHARACTERS = 400;
const MORE_CHARACTERS = 50_000;
const ITEMS_AT_ONCE = 50;

export function FoldedText({ text }: { text: string }): JSX.Element {
  const [shown, setShown] = useState(FIRST_CHARACTERS);
  return (
    <>
      <span class="folded-text">{clipped(text, shown)}</span>
      {text.length > shown && (
        <button type="button" class="link more" onClick={() => setShown(shown + MORE_CHARACTERS)}>
          Show more ({formatCount(text.length - shown, 'character')} left)
        </button>
      )}
    </>
  );
}

interface ListProps<Item> {
  items: readonly Item[];
  children: (item: Item) => ComponentChildren;
}

export function FoldedList<Item>({ items, children }: ListProps<Item>): JSX.Element {
  const [shown, setShown] = useState(ITEMS_AT_ONCE);
  return (
    <>
      {items.slice(0, shown).map(children)}
      {items.length > shown && (
        <button type="button" class="link more" onClick={() => setShown(shown + ITEMS_AT_ONCE)}>
          Show more ({(items.length - shown).toLocaleString('en')} left)
        </button>
      )}
    </>
  );
}
