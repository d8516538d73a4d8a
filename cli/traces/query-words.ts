import { asPlainText } from '../../service/plain-text';
import { widthOf } from '../terminal/columns';

const VALUE_WITH_SPACES = /^(?!\{)([^\s"()<>=!]+!?=)(?=\S+\s)([^'"\\()<>=][^"\\()<>=]*)$/;
const KEYWORD = /\s(AND|OR|NOT)\s|&&|\|\|/;
const SHOWN_BEFORE = 50;
const SHOWN_AFTER = 24;

/**
 * A query from a command's arguments. One argument is the query as it stands. Among several,
 * `operation="GET /cart"` gets back the quotes that the shell took.
 */
export function queryOf(words: readonly string[]): string {
  if (words.length === 1) return words[0];
  return words.map(quotedValue).join(' ');
}

/** What was meant, if the query is one `key="some value"` whose quotes the shell took. */
export function requoted(query: string): string | undefined {
  const quoted = quotedValue(query);
  return quoted === query ? undefined : quoted;
}

function quotedValue(word: string): string {
  return KEYWORD.test(word) ? word : word.replace(VALUE_WITH_SPACES, '$1"$2"');
}

/** Two lines: the query, or of a long one the part near `position`, and a caret under that position. */
export function pointedAt(query: string, position: number): [string, string] {
  const shown = (text: string): string => asPlainText(text.replace(/[\t\r\n]/g, ' '));
  const [from, to] = [Math.max(0, position - SHOWN_BEFORE), position + SHOWN_AFTER];
  const before = (from > 0 ? '…' : '') + shown(query.slice(from, position));
  const after = shown(query.slice(position, to)) + (to < query.length ? '…' : '');
  return [before + after, `${' '.repeat(widthOf(before))}^`];
}
