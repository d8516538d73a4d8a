import type { ComponentChildren, JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import { piecesOf, STACK_TRACE_SYNTAX, type Syntax } from './readable';
import { type Excerpt, stackExcerpt } from './stack-excerpt';
import './folded.css';

// Each click shows a bounded amount more, so that no size of value can freeze the page.
const FIRST_CHARACTERS = 400;
const FIRST_CHARACTERS_OF_CODE = 1000;
const FIRST_LINES = /^(?:[^\n]*\n){13}[^\n]*/;
const MORE_CHARACTERS = 50_000;
const ITEMS_AT_ONCE = 50;

export function FoldedText({ text, syntax }: { text: string; syntax?: Syntax }): JSX.Element {
  const [clicks, setClicks] = useState(0);
  const { passages, leftCount } = useMemo(
    () => excerptOf(text, syntax, clicks * MORE_CHARACTERS),
    [text, syntax, clicks],
  );
  return (
    <>
      <span class="folded-text" data-syntax={syntax?.name}>
        {passages.map(({ skippedLineCount, text }) => [
          skippedLineCount > 0 && (
            <span class="skipped-lines">… {formatCount(skippedLineCount, 'line')}</span>
          ),
          syntax ? marked(text, syntax) : text,
        ])}
      </span>
      {(leftCount > 0 || clicks > 0) && (
        <button
          type="button"
          class="link more"
          onClick={() => setClicks(leftCount > 0 ? clicks + 1 : 0)}
        >
          {leftCount > 0 ? `Show more (${formatCount(leftCount, 'character')} left)` : 'Show less'}
        </button>
      )}
    </>
  );
}

/** @param moreLength how many characters were asked for, past what is shown at first */
function excerptOf(text: string, syntax: Syntax | undefined, moreLength: number): Excerpt {
  if (syntax === STACK_TRACE_SYNTAX) return stackExcerpt(text, moreLength);
  const start = text.slice(0, syntax ? FIRST_CHARACTERS_OF_CODE : FIRST_CHARACTERS);
  const length = (FIRST_LINES.exec(start)?.[0] ?? start).length + moreLength;
  return {
    passages: [{ skippedLineCount: 0, text: clipped(text, length) }],
    leftCount: Math.max(0, text.length - length),
  };
}

function marked(text: string, syntax: Syntax): ComponentChildren {
  return piecesOf(text, syntax).map(({ text, mark }) =>
    mark ? <span data-mark={mark}>{text}</span> : text,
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
