import stringWidth from 'string-width';
import { clipped } from '../../analysis/format';
import { asPlainText } from '../../service/plain-text';

/** ASCII, Latin, and the lines and blocks that waterfalls are drawn with. */
const ONE_COLUMN_EACH = /^[ -~\u00ae-\u02ff…─-▟]*$/;
const NO_COLUMN = /^[\p{Mn}\p{Me}\p{Cf}]+$/u;
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}\ufe0f)/u;
/** Bounds the work on a huge value, and on a pile of combining marks. */
const MAX_UNITS_PER_COLUMN = 8;

let segmenter: Intl.Segmenter | undefined;

function charactersOf(text: string): string[] {
  if (ONE_COLUMN_EACH.test(text)) return [...text];
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

function characterWidth(character: string): number {
  if (NO_COLUMN.test(character)) return 0;
  // The last `string-width` that loads by `require` lacks recent emoji and most combining marks.
  return EMOJI.test(character) ? 2 : stringWidth([...character][0]) || 1;
}

/** The columns that plain text takes on a terminal. */
export function widthOf(text: string): number {
  if (ONE_COLUMN_EACH.test(text)) return text.length;
  return charactersOf(text).reduce((sum, character) => sum + characterWidth(character), 0);
}

/** Anyone's text, made plain and cut to at most `width` columns. */
export function fitted(text: string, width: number): string {
  if (width < 1) return '';
  const plain = asPlainText(clipped(text, width * MAX_UNITS_PER_COLUMN));
  if (widthOf(plain) <= width) return plain;
  let [kept, room] = ['', width - 1];
  for (const character of charactersOf(plain)) {
    room -= characterWidth(character);
    if (room < 0) break;
    kept += character;
  }
  return `${kept}…`;
}

/** Anyone's text, made plain and exactly `width` columns wide. */
export function cell(text: string, width: number, align: 'left' | 'right' = 'left'): string {
  const shown = fitted(text, width);
  const padding = ' '.repeat(Math.max(0, width - widthOf(shown)));
  return align === 'left' ? shown + padding : padding + shown;
}

/** Anyone's text, made plain and broken at spaces into lines of at most `width` columns. */
export function wrapped(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ').map((each) => fitted(each, width))) {
    const last = lines.length - 1;
    if (last >= 0 && widthOf(lines[last]) + 1 + widthOf(word) <= width) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
