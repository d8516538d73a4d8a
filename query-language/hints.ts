import { formatValue } from './print';
import { plainText, type Token, takesRegex, tokensOf } from './tokens';

/** For a search that found nothing: a sentence on text that may have been meant otherwise. */
export function syntaxHintFor(query: string): string | undefined {
  const tokens = tokensOf(query);
  return (
    tokens.map((token, at) => hintOnKey(token, tokens[at + 1], tokens[at + 2])).find(Boolean) ??
    tokens.map((token, at) => hintOn(token, tokens[at - 1])).find(Boolean)
  );
}

/** TraceQL's intrinsics, which are attributes here, and the fields that take their place. */
const TRACEQL_FIELDS = new Map([
  ['name', 'operation'],
  ['span:name', 'operation'],
  ['span:kind', 'kind'],
  ['trace:id', 'trace.id'],
]);

/** The key that TraceQL's `span.key`, `resource.key` or `.key` stands for. */
export function withoutScope(key: string): string | undefined {
  // Every span that has a kind has this attribute, as in Jaeger.
  if (key === 'span.kind') return undefined;
  const bare = /^(?:span|resource)?\.(\w[\w.-]{0,80})$/.exec(key)?.[1];
  return bare === 'service.name' ? 'service' : bare;
}

function hintOnKey(token: Token, operator?: Token, value?: Token): string | undefined {
  if (token.type !== 'word' || token.isQuoted) return undefined;
  if (operator?.type !== 'operator' || value?.type !== 'value') return undefined;
  const key = plainText(token);
  const isAttribute = `"${key}" is read as the name of an attribute.`;
  if (key === 'environment') {
    return `${isAttribute} To search one environment, use the picker, --environment or the parameter environment.`;
  }
  if (/^(?:span:)?status$/.test(key) && /^(?:error|ok|unset)$/.test(plainText(value))) {
    const failed = (plainText(value) === 'error') === (operator.operator[0] !== '!');
    return `${isAttribute} For spans that ${failed ? 'failed' : 'did not fail'}, write error=${failed}.`;
  }
  const meant = TRACEQL_FIELDS.get(key) ?? withoutScope(key);
  return meant && `${isAttribute} For what it means in TraceQL, write ${meant}.`;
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
