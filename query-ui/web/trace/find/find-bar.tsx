import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import { firstWhere } from '../../../../analysis/aggregate';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { MAX_QUERY_LENGTH } from '../../../../query-language/parse';
import { useShortcuts } from '../../keys/shortcuts';
import type { Address } from '../state/use-address';
import type { TreeState } from '../state/use-tree-state';
import type { Found } from './span-finder';
import './find-bar.css';

interface Props {
  tree: TraceTree;
  found: Found;
  state: TreeState;
  address: Address;
  /** Returns the focus to the rows. */
  onLeave: () => void;
}

export function FindBar({ tree, found, state, address, onLeave }: Props): JSX.Element {
  const { matches, syntaxError } = found;
  const input = useRef<HTMLInputElement>(null);
  const errors = useMemo(() => tree.nodes.filter(({ failed }) => failed), [tree]);
  const text = address.read('q');
  const hasMatches = matches.length > 0;

  function goToNext(nodes: readonly SpanNode[], direction: 1 | -1): void {
    if (nodes.length === 0) return;
    // The span at the cursor is itself the next, until it has been opened.
    const least = state.cursor.index + (direction > 0 && state.opened ? 1 : 0);
    const position = firstWhere(nodes, ({ index }) => index >= least) - (direction > 0 ? 0 : 1);
    const go = state.opened ? address.adjust : address.step;
    go(state.jumpTo(nodes[(position + nodes.length) % nodes.length]));
  }

  function toggleOnly(): void {
    if (hasMatches) address.step({ only: state.isFlat ? undefined : 'matches' });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.isComposing) return;
    if (event.key === 'Enter') goToNext(matches, event.shiftKey ? -1 : 1);
    else if (event.key === 'Escape') onLeave();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  useShortcuts('Find in the trace', [
    { keys: '/', description: 'Find', run: () => input.current?.select() },
    { keys: 'n', description: 'Next match', run: () => goToNext(matches, 1) },
    { keys: 'N', description: 'Previous match', run: () => goToNext(matches, -1) },
    { keys: 'm', description: 'Matches only', run: toggleOnly },
    { keys: 'e', description: 'Next error', run: () => goToNext(errors, 1) },
    { keys: 'E', description: 'Previous error', run: () => goToNext(errors, -1) },
  ]);

  return (
    <>
      <div class="find-box">
        <input
          ref={input}
          type="search"
          aria-label="Find in the trace"
          placeholder="Find text, or duration>10ms"
          autocomplete="off"
          spellcheck={false}
          maxLength={MAX_QUERY_LENGTH}
          value={text}
          onInput={({ currentTarget: { value } }) =>
            address.adjust(value ? { q: value } : { q: undefined, only: undefined })
          }
          onKeyDown={onKeyDown}
        />
        <span class="find-count" role="status">
          {text.trim() && countOf(matches, state.opened)}
        </span>
        {hasMatches && (
          <>
            <button
              type="button"
              class="plain find-step back"
              aria-label="Previous match"
              title="Previous match (N)"
              onClick={() => goToNext(matches, -1)}
            />
            <button
              type="button"
              class="plain find-step"
              aria-label="Next match"
              title="Next match (n)"
              onClick={() => goToNext(matches, 1)}
            />
          </>
        )}
        {syntaxError && !hasMatches && (
          <p class="popover find-mistake">Not a query: {syntaxError}</p>
        )}
      </div>
      {hasMatches && (
        <label class="find-only">
          <input type="checkbox" checked={state.isFlat} onChange={toggleOnly} />
          Matches only
        </label>
      )}
      {errors.length > 0 && (
        <button
          type="button"
          class="next-error"
          title="Next error (e)"
          onClick={() => goToNext(errors, 1)}
        >
          Next error
        </button>
      )}
    </>
  );
}

function countOf(matches: readonly SpanNode[], opened: SpanNode | undefined): string {
  const count = matches.length.toLocaleString('en');
  const position = opened ? matches.indexOf(opened) + 1 : 0;
  if (position > 0) return `${position.toLocaleString('en')} of ${count}`;
  return matches.length === 1 ? '1 match' : `${matches.length > 0 ? count : 'No'} matches`;
}
