import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { clipped } from '../../../../analysis/format';
import { MAX_GROUP_KEYS } from '../../../../analysis/graph/breakdown-types';
import { NO_KEYS, splitKeys } from '../../../../analysis/query-api/group-text';
import { formatKey, formatPattern } from '../../../../query-language/print';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';

interface Props {
  keys: readonly string[];
  onChange: (keys: readonly string[]) => void;
}

const FIELDS = ['service', 'operation', 'kind', 'error', 'environment'];
const PAUSE_MS = 60;

/** The chosen keys, and a box that completes one more. */
export function KeyPicker({ keys, onChange }: Props): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState('');
  // A failure only means no suggestions.
  const { value: found = [] } = useRequest(text, async (signal) => {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    const parameters = { prefix: text.trim().replace(/^"/, ''), limit: '100' };
    const answer = await getJson<{ keys: string[] }>('search/keys', parameters, signal);
    return answer.keys.map((key) => (key === NO_KEYS ? formatPattern([key]) : formatKey(key)));
  });
  const offered = [...new Set([...FIELDS, ...found])].filter((key) => !keys.includes(key));
  const isFull = keys.length >= MAX_GROUP_KEYS;

  function add(typed: string): void {
    setText('');
    const next = [...new Set([...keys, ...splitKeys([typed])])];
    if (next.length > keys.length) onChange(next);
  }
  function remove(key: string): void {
    input.current?.focus();
    onChange(keys.filter((each) => each !== key));
  }
  return (
    <div class="key-picker">
      <label for="group-by">Group by</label>
      {keys.map((key) => (
        <button
          key={key}
          type="button"
          aria-label={`Remove ${clipped(key)}`}
          onClick={() => remove(key)}
        >
          <code class="one-line">{clipped(key)}</code> ×
        </button>
      ))}
      <input
        ref={input}
        id="group-by"
        list={isFull ? undefined : 'group-keys'}
        value={text}
        // Not disabled, or it would lose the focus.
        readOnly={isFull}
        placeholder={isFull ? `At most ${MAX_GROUP_KEYS} keys` : 'Add a key'}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        onInput={({ currentTarget: { value }, inputType }) => {
          // Browsers report a choice from the list in one of these two ways.
          const isChosen = !inputType || inputType === 'insertReplacementText';
          if (isChosen && offered.includes(value)) add(value);
          else setText(value);
        }}
        onKeyDown={({ key, isComposing, repeat, currentTarget: { value } }) => {
          if (key === 'Enter' && !isComposing) add(value);
          else if (key === 'Backspace' && !repeat && value === '' && keys.length > 0) {
            remove(keys[keys.length - 1]);
          }
        }}
      />
      <datalist id="group-keys">
        {offered.map((key) => (
          <option key={key} value={key} />
        ))}
      </datalist>
    </div>
  );
}
