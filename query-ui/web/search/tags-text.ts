export type Tag = readonly [key: string, value: string];
export type ParsedTags = { tags: Tag[]; problem?: undefined } | { problem: string };

const QUOTED = /"((?:[^"\\]|\\[\s\S])*)"|'((?:[^'\\]|\\[\s\S])*)'/y;
const BARE_KEY = /[^=]*/y;
// A bare value runs on over spaces, up to the next word that an `=` follows.
const BARE_VALUE = /[\s\S]*?(?=\s(?:"(?:[^"\\]|\\[\s\S])*"|'[^']*'|[^\s=]+)\s*=|$)/y;
const SPACES = /\s*/y;

/**
 * Reads the tags box. Each pair is split at its first `=`, and either side may be quoted:
 *
 *     url=/cart?id=1 city=New York sql = "a = 1"   →   url: /cart?id=1, city: New York, sql: a = 1
 */
export function parseTags(text: string): ParsedTags {
  let position = 0;

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  }

  /** Undefined when a quote is left open. */
  function word(bare: RegExp): string | undefined {
    take(SPACES);
    if (text[position] !== '"' && text[position] !== "'") return take(bare)?.[0].trim();
    const match = take(QUOTED);
    take(SPACES);
    return match ? (match[1] ?? match[2]).replace(/\\(["'\\])/g, '$1') : undefined;
  }

  const tags = new Map<string, string>();
  for (take(SPACES); position < text.length; take(SPACES)) {
    if (text[position] === '=') return { problem: 'Put a key before the =, as in error=true.' };
    const key = word(BARE_KEY);
    if (key === undefined) return { problem: 'A quote is not closed.' };
    if (text[position++] !== '=') return { problem: `Give “${key}” a value, as in ${key}=true.` };
    const value = word(BARE_VALUE);
    if (value === undefined) return { problem: 'A quote is not closed.' };
    if (tags.has(key)) return { problem: `“${key}” is there twice. Keep one of its values.` };
    tags.set(key, value);
  }
  return { tags: [...tags] };
}

/** The text that `parseTags` reads back as these tags. */
export function formatTags(tags: readonly Tag[]): string {
  return tags
    .map(([key, value]) => `${quotedIf(/[\s="']/, key)}=${quotedIf(/[\s"']|^=/, value)}`)
    .join(' ');
}

function quotedIf(special: RegExp, text: string): string {
  return text === '' || special.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
}
