import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { Suggestion } from '../../../../analysis/query-api/answers';

interface Props {
  suggestions: readonly Suggestion[];
  /** The index of the one that Enter would take, or -1. */
  active: number;
  onAccept: (suggestion: Suggestion) => void;
}

export const LIST_ID = 'suggestions';

export function optionId(index: number): string {
  return `${LIST_ID}-${index}`;
}

/** The focus stays in the query box, which handles the keys. */
export function SuggestionList({ suggestions, active, onAccept }: Props): JSX.Element {
  useLayoutEffect(() => {
    document.getElementById(optionId(active))?.scrollIntoView({ block: 'nearest' });
  }, [active]);
  return (
    <div
      id={LIST_ID}
      class="popover query-suggestions"
      role="listbox"
      aria-label="Suggestions"
      tabIndex={-1}
      onMouseDown={(event) => event.preventDefault()}
    >
      {suggestions.map((suggestion, index) => (
        <div
          key={suggestion.insert}
          id={optionId(index)}
          role="option"
          tabIndex={-1}
          aria-selected={index === active}
          onMouseDown={({ button }) => button === 0 && onAccept(suggestion)}
        >
          <code class="one-line">{suggestion.insert}</code>
          <span class="quiet">{suggestion.type === 'key' ? 'attribute' : suggestion.type}</span>
        </div>
      ))}
    </div>
  );
}
