import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Suggestion, Suggestions } from '../../../../analysis/query-api/answers';
import { type Completion, completionAt } from '../../../../query-language/completion';
import { MAX_QUERY_LENGTH } from '../../../../query-language/parse';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';
import { useShortcuts } from '../../keys/shortcuts';
import { syntaxErrorIn, traceIdIn } from './query-parts';
import { useRegexLibrary } from './use-regex-library';
import { type SavedOffer, useSavedSearches } from './use-saved-searches';
import './query-box.css';

interface Props {
  text: string;
  onInput: (text: string) => void;
  onSubmit: (text: string) => void;
}

export const QUERY_BOX_ID = 'query';
const LIST_ID = 'suggestions';
const TYPE_NAMES: Record<string, string | undefined> = { key: 'attribute', saved: 'saved search' };

/** A combobox that completes keys and values, and underlines a mistake where it is. */
export function QueryBox({ text, onInput, onSubmit }: Props): JSX.Element {
  const [input, underlay] = [useRef<HTMLInputElement>(null), useRef<HTMLDivElement>(null)];
  const [typing, setTyping] = useState<Typing>();
  // A picker, or Back, may have put another text into the box.
  const isTyping = typing?.text === text;
  const caret = isTyping ? typing.caret : 0;
  const [activeKey, setActiveKey] = useState<string>();
  const suggestions = [
    ...useSavedSearches(text, isTyping),
    ...useSuggestions({ text, caret }, isTyping),
  ];
  const active = suggestions.findIndex((offer) => keyOf(offer) === activeKey);
  const isOpen = suggestions.length > 0;
  useLayoutEffect(() => {
    document.getElementById(optionId(active))?.scrollIntoView({ block: 'nearest' });
  }, [active]);

  useRegexLibrary(text);
  // What is still being typed is not yet wrong.
  const found = syntaxErrorIn(text);
  const syntaxError =
    found && (!isTyping || found.position < completionAt(text, caret).from) && found;
  const wrongWord = /^\S*/.exec(text.slice(found?.position))?.[0] ?? '';
  const followScroll = (): void => underlay.current?.scrollTo(input.current?.scrollLeft ?? 0, 0);
  useLayoutEffect(followScroll);

  useShortcuts('Search', [
    { keys: '/', description: 'Edit the query', run: () => input.current?.focus() },
    { keys: '↓', description: 'In the query: suggest keys and values' },
  ]);

  function follow({ value, selectionStart }: HTMLInputElement, goesOn: boolean): void {
    onInput(value);
    setTyping(goesOn ? { text: value, caret: selectionStart ?? value.length } : undefined);
    setActiveKey(undefined);
  }

  function accept(suggestion: Suggestion | SavedOffer): void {
    if (!input.current) return;
    if (suggestion.type === 'saved') {
      input.current.value = suggestion.insert;
      follow(input.current, false);
      onSubmit(suggestion.insert);
      return;
    }
    const next = accepting({ text, caret }, suggestion);
    input.current.value = next.text;
    input.current.setSelectionRange(next.caret, next.caret);
    follow(input.current, suggestion.type === 'field' || suggestion.type === 'key');
  }

  function onKeyDown(event: JSX.TargetedKeyboardEvent<HTMLInputElement>): void {
    const { key, currentTarget: box } = event;
    if (event.isComposing) return;
    if (key === 'ArrowDown' || key === 'ArrowUp') {
      const next =
        key === 'ArrowDown' ? (active + 1) % suggestions.length : Math.max(active, 0) - 1;
      if (isOpen) setActiveKey(keyOf(suggestions.at(next)));
      else follow(box, true);
    } else if (active >= 0 && (key === 'Enter' || (key === 'Tab' && !event.shiftKey))) {
      accept(suggestions[active]);
    } else if (key === 'Enter') {
      follow(box, false);
      onSubmit(box.value);
    } else if (key === 'Escape') {
      if (isOpen) setTyping(undefined);
      else box.blur();
    } else {
      if (/^(?:Arrow|Home|End)/.test(key)) setTyping(undefined);
      return;
    }
    event.preventDefault();
  }

  return (
    <div class="field query-field">
      <label for={QUERY_BOX_ID}>Query</label>
      <div class="query-box">
        <input
          ref={input}
          id={QUERY_BOX_ID}
          value={text}
          placeholder="service=checkout duration>250ms, any word, or a trace id"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          role="combobox"
          aria-autocomplete="list"
          aria-expanded={isOpen}
          aria-controls={isOpen ? LIST_ID : undefined}
          aria-activedescendant={active < 0 ? undefined : optionId(active)}
          aria-invalid={!!syntaxError}
          aria-describedby={syntaxError ? 'query-mistake' : undefined}
          onInput={({ currentTarget: box, inputType }) => {
            const traceId = inputType === 'insertFromPaste' && traceIdIn(box.value);
            follow(box, !traceId);
            if (traceId) onSubmit(box.value);
          }}
          onClick={({ currentTarget: box }) => follow(box, box.value === '')}
          onKeyDown={onKeyDown}
          onScroll={followScroll}
          onBlur={() => setTyping(undefined)}
        />
        {syntaxError && (
          // An unseen copy of the text lies over the box, with a line under the word that is wrong.
          <div ref={underlay} class="query-underlay" aria-hidden="true">
            {text.slice(0, syntaxError.position)}
            <mark>{wrongWord || ' '}</mark>
            {text.slice(syntaxError.position + wrongWord.length)}
          </div>
        )}
        {isOpen && (
          // The focus stays in the query box, which handles the keys.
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
                key={keyOf(suggestion)}
                id={optionId(index)}
                role="option"
                tabIndex={-1}
                aria-selected={index === active}
                onMouseDown={({ button }) => button === 0 && accept(suggestion)}
              >
                {suggestion.type === 'saved' ? (
                  <span class="one-line" title={suggestion.description ?? suggestion.insert}>
                    {suggestion.label}
                  </span>
                ) : (
                  <code class="one-line">{suggestion.insert}</code>
                )}
                <span class="quiet">{TYPE_NAMES[suggestion.type] ?? suggestion.type}</span>
              </div>
            ))}
          </div>
        )}
      </div>
      {syntaxError && (
        <p id="query-mistake" role="alert">
          {syntaxError.message.replace(/^e/, 'E')}
        </p>
      )}
    </div>
  );
}

function keyOf(offer?: Suggestion | SavedOffer): string | undefined {
  return offer && `${offer.type} ${offer.label}`;
}

function optionId(index: number): string {
  return `${LIST_ID}-${index}`;
}

interface Typing {
  readonly text: string;
  readonly caret: number;
}

const LIMIT = '50';
const PAUSE_MS = 60;

/** While an answer is awaited, the one before is narrowed, so that the list does not flicker. */
function useSuggestions({ text, caret }: Typing, isEnabled: boolean): Suggestion[] {
  const completion = completionAt(text, caret);
  const topic = topicOf(completion);
  const shouldFetch = isEnabled && text.length <= MAX_QUERY_LENGTH;
  // A failure only means no suggestions: the search itself will say what is wrong.
  const { value } = useRequest(shouldFetch ? `${caret} ${text}` : '', async (signal) => {
    if (!shouldFetch) return undefined;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    const parameters = { q: text, position: String(caret), limit: LIMIT };
    const answer = await getJson<Suggestions>('complete', parameters, signal);
    return { ...answer, topic };
  });
  if (!shouldFetch || value?.topic !== topic) return [];
  const prefix = completion.prefix.toLowerCase();
  const offered = value.suggestions.filter(({ label }) => label.toLowerCase().startsWith(prefix));
  // A list of nothing but the value already typed would only cover the controls below the box.
  const typed = text.slice(completion.from, completion.to);
  const isComplete = completion.type === 'value' && offered.every(({ insert }) => insert === typed);
  return isComplete ? [] : offered;
}

/** A key is followed by its likeliest operator, and a value at the end by a space. */
function accepting({ text, caret }: Typing, { insert }: Suggestion): Typing {
  const { type, from, to } = completionAt(text, caret);
  const rest = text.slice(to);
  let head = text.slice(0, from) + insert;
  if (type === 'value') head += /^[\s)}]/.test(rest) ? '' : ' ';
  else if (!/^\s*(?:![=~]|[=<>])/.test(rest)) {
    head += /^(?:duration|trace\.duration|trace\.spans)$/.test(insert) ? '>' : '=';
    return { text: head + rest.replace(/^(?=[^\s)}])/, ' '), caret: head.length };
  }
  return { text: head + rest, caret: head.length };
}

function topicOf(completion: Completion): string {
  return JSON.stringify([
    completion.service,
    completion.type === 'value' && [completion.key, completion.operator],
  ]);
}
