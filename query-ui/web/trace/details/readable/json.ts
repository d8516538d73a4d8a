import type { Syntax } from './syntax';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{[]\s*[}\]]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Deeper levels are not indented further, or a text of brackets would grow with its square. */
const MAX_INDENT = 16;

export const JSON_SYNTAX: Syntax = {
  name: 'json',
  layOut: indented,
  marks: /(?<quiet>"(?:[^"\\]|\\.)*":)|"(?:[^"\\]|\\.)*"?|(?<literal>[\w.+-]+)/g,
};

/** Of an object or an array. */
export function isJson(text: string): boolean {
  if (!/^\s*[{[]/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Only white space changes. Writing parsed JSON out would round numbers and drop repeated keys. */
function indented(text: string): string {
  let depth = 0;
  const newLine = (): string => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  const parts = (text.match(TOKEN) ?? []).map((token) => {
    if (token === '{' || token === '[') {
      depth++;
      return token + newLine();
    }
    if (token === '}' || token === ']') {
      depth--;
      return newLine() + token;
    }
    if (token === ',') return `,${newLine()}`;
    return token === ':' ? ': ' : token;
  });
  return parts.join('');
}
