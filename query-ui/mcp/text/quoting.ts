import type { Named } from '../../../analysis/span-facts';

/** What would end the line, or what a model reads and the person beside it cannot see. */
const HIDDEN = /[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/u;
const ESCAPES: Record<string, string | undefined> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** A text from a span, as a JSON string with at most `maxLength` characters before the cut. */
export function quote(text: string, maxLength = 100): string {
  const spell = (character: string): string =>
    '"\\'.includes(character) ? `\\${character}` : visible(character);
  return `"${spelled(text, maxLength, spell)}"`;
}

/** A sentence or a query that has text from spans in it. Its own quotes stay as they are. */
export function enclose(text: string, maxLength = 600): string {
  const spell = (character: string): string =>
    '«»'.includes(character) ? escaped(character) : visible(character);
  return `«${spelled(text, maxLength, spell)}»`;
}

export function quoteNames({ service, operation }: Named): string {
  return `${quote(service, 60)} ${quote(operation)}`;
}

/** Measured as it is spelled, so that escapes cannot multiply a bound. */
function spelled(text: string, maxLength: number, spell: (character: string) => string): string {
  let result = '';
  for (const character of text) {
    const next = spell(character);
    if (result.length + next.length > maxLength) return `${result}…`;
    result += next;
  }
  return result;
}

function visible(character: string): string {
  return HIDDEN.test(character) ? (ESCAPES[character] ?? escaped(character)) : character;
}

function escaped(character: string): string {
  return character.replace(
    /./gs,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
