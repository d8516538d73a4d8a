import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import { firstWhere } from '../../../../analysis/aggregate';
import type { Analysis } from '../../../../analysis/analyze';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { MAX_QUERY_LENGTH } from '../../../../query-language/parse';
import { useShortcuts } from '../../keys/shortcuts';
import type { Address } from '../state/use-address';
import type { TreeState } from '../state/use-tree-state';
import { errorsFromOrigins } from './error-order';
import { type Found, formatMatches } from './span-finder';
import './find-bar.css';

interface Props {
  tree: TraceTree;
  analysis: Analysis;
  found: Found;
  state: TreeState;
  address: Address;
  /** Returns the focus to the rows. */
  onLeave: () => void;
}

export function FindBar({ tree, analysis, found, state, address, onLeave }: Props): JSX.Element {
  const { matches, syntaxError } = found;
  const input = useRef<HTMLInputElement>(null);
  const errors = useMemo(() => errorsFromOrigins(tree, analysis.failures), [analysis]);
  const critical = useMemo(
    () => tree.nodes.filter(({ index }) => analysis.path.ownUs[index] > 0),
    [analysis],
  );
  const lastOpened = useRef<SpanNode>();
  lastOpened.current = state.opened ?? lastOpened.current;
  const text = address.read('q');
  const hasMatches = matches.length > 0;

  function goTo(nodes: readonly SpanNode[], position: number): void {
    if (nodes.length === 0) return;
    const go = state.opened ? address.adjust : address.step;
    go(state.jumpTo(nodes[(position + nodes.length) % nodes.length]));
  }

  /** @param nodes in the tree's order */
  function goToNext(nodes: readonly SpanNode[], direction: 1 | -1): void {
    // The span at the cursor is itself the next, until it has been opened.
    const least = state.cursor.index + (direction > 0 && state.opened ? 1 : 0);
    goTo(nodes, firstWhere(nodes, ({ index }) => index >= least) - (direction > 0 ? 0 : 1));
  }

  /** It goes on from an error that was opened, and else begins anew, wherever the cursor is. */
  function goToError(direction: 1 | -1): void {
    const position = lastOpened.current ? errors.indexOf(lastOpened.current) : -1;
    goTo(errors, direction > 0 ? position + 1 : Math.max(0, position) - 1);
  }

  function find(q: string): void {
    address.adjust(q || state.isCriticalOnly ? { q } : { q, only: undefined });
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
    { keys: 'e', description: 'Next error, from where it began', run: () => goToError(1) },
    { keys: 'E', description: 'Previous error', run: () => goToError(-1) },
  ]);
  useShortcuts('Critical path', [
    { keys: 'p', description: 'Next span on it', run: () => goToNext(critical, 1) },
    { keys: 'P', description: 'Previous span on it', run: () => goToNext(critical, -1) },
    { keys: 'x', description: 'Critical path only', run: state.toggleCriticalOnly },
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
          onInput={({ currentTarget }) => find(currentTarget.value)}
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
          onClick={() => goToError(1)}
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
  return formatMatches(matches.length);
}
