import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { navigate } from './history';
import { tracePath } from './routes';

export function OpenTraceBox(): JSX.Element {
  const [text, setText] = useState('');
  function open(event: Event): void {
    event.preventDefault();
    if (text.trim() === '') return;
    navigate(tracePath(text.trim()));
    setText('');
  }
  return (
    <form class="open-trace" onSubmit={open}>
      <input
        aria-label="Open a trace by id"
        placeholder="Open a trace by id"
        autocomplete="off"
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
    </form>
  );
}
