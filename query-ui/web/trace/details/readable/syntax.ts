/** How one kind of text is made easier to read. */
export interface Syntax {
  readonly name: string;
  /** Changes white space only. */
  layOut(text: string): string;
  /** A match is marked with the name of the group that took it, if any did. */
  readonly marks: RegExp;
}

interface Piece {
  readonly text: string;
  readonly mark?: string;
}

/** Each mark is an element on the page. The text after the last one stays plain. */
const MAX_MARKS = 1000;

/** Joined, the pieces are the text again. */
export function piecesOf(text: string, { marks }: Syntax): Piece[] {
  const pieces: Piece[] = [];
  let position = 0;
  for (const { 0: found, index, groups = {} } of text.matchAll(marks)) {
    const mark = Object.keys(groups).find((name) => groups[name]);
    if (!mark) continue;
    pieces.push({ text: text.slice(position, index) }, { text: found, mark });
    position = index + found.length;
    if (pieces.length >= 2 * MAX_MARKS) break;
  }
  return [...pieces, { text: text.slice(position) }].filter((piece) => piece.text);
}
