import { formatValue } from './print';
import { plainText, type Token, takesRegex, tokensOf } from './tokens';

/** For a search that found nothing: a sentence on text that may have been meant otherwise. */
export function syntaxHintFor(query: string): string | undefined {
  const tokens = tokensOf(query);
  return tokens.map((token, at) => hintOn(token, tokens[at - 1])).find(Boolean);
}

function hintOn(token: Token, previous: Token | undefined): string | undefined {
  if (!('pattern' in token)) return undefined;
  const text = plainText(token);
  if (previous?.type !== 'operator') {
    const keyword = !token.isQuoted && /^(?:and|or|not)(?=\{)/i.exec(text)?.[0];
    return keyword ? `Put a space between ${keyword} and {, or they are read as text.` : undefined;
  }
  if (!takesRegex(previous.operator)) {
    const looksLikeRegex = /\.\*|\.\+|\\d|^\^/.test(text);
    return looksLikeRegex ? 'For a regular expression, write =~ or !~ as the operator.' : undefined;
  }
  if (!token.isQuoted && previous.operator === '=~' && /^\/[\w./-]{0,80}$/.test(text)) {
    return `=~ starts a regular expression. For the value ~${text}, write =${formatValue(`~${text}`)}.`;
  }
  if (/\\\\[dswDSW.]/.test(text)) return String.raw`In a regular expression, write \d and not \\d.`;
  if (/^\(\?\w+\)\.\*|^\.\*/.test(text) && text.endsWith('.*')) return undefined;
  return 'A regular expression must match the whole value. To find a part, put .* around it.';
}
