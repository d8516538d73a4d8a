import type { JSX } from 'preact';
import { type Caps, capNotes } from '../../../analysis/graph/cap-notes';

export function CapNotes({ answer }: { answer: Caps }): JSX.Element | null {
  const notes = capNotes(answer);
  return notes.length > 0 ? <p class="note">{notes.join(' ')}</p> : null;
}
