import { type Condition, spansAskedFor } from './condition';
import { MAX_QUERY_LENGTH, parseQuery } from './parse';
import { type Field, fieldNamed, type Operator, plainText, type Token, tokensOf } from './tokens';

interface Typed {
  /** What stands before the cursor, without its quotes and escapes. */
  readonly prefix: string;
  /** The range that a choice replaces, quotes included. Format the choice with ./print.ts. */
  readonly from: number;
  readonly to: number;
  /** The service to which the rest of the query confines this condition. */
  readonly service?: string;
}

export type Completion =
  | (Typed & { readonly type: 'key' })
  | (Typed & {
      readonly type: 'value';
      readonly key: string;
      /** Undefined when the key is an attribute's. */
      readonly field?: Field;
      readonly operator: Operator;
    });

/** Replaces the half-typed condition, so that the rest can be parsed. */
const CURSOR_KEY = '\0';

/** What is being typed at a position of any text, well-formed or not. */
export function completionAt(text: string, position: number): Completion {
  const query = text.slice(0, MAX_QUERY_LENGTH);
  const cursor = Math.max(0, Math.min(Math.trunc(position) || 0, query.length));
  const tokens = tokensOf(query);
  let index = tokens.findIndex((token) => token.to > cursor || token.type === 'end');
  if (index > 0 && tokens[index - 1].to === cursor && isTyped(query, tokens[index - 1])) index--;
  const token = tokens[index];
  const isInside = token.from <= cursor && isTyped(query, token);
  const { from, to } = isInside ? token : { from: cursor, to: cursor };
  const [key, operator] = [tokens[index - 2], tokens[index - 1]];

  if (operator?.type === 'operator' && key?.type === 'word') {
    return {
      type: 'value',
      key: plainText(key),
      field: key.isQuoted ? undefined : fieldNamed(plainText(key)),
      operator: operator.operator,
      prefix: unquoted(query.slice(from, cursor)),
      from,
      to,
      service: serviceAround(query, key.from, to),
    };
  }
  const hasValue = isInside && tokens[index + 1].type === 'operator';
  return {
    type: 'key',
    prefix: unquoted(query.slice(from, cursor)),
    from,
    to,
    service: serviceAround(query, from, hasValue ? tokens[index + 2].to : to),
  };
}

/** A keyword counts: `or` may be the start of `order.id`. */
function isTyped(query: string, token: Token): boolean {
  return 'pattern' in token || /^[a-z]/i.test(query.slice(token.from, token.to));
}

function unquoted(text: string): string {
  const [, token] = tokensOf(`= ${text}`);
  return token.type === 'value' ? plainText(token) : '';
}

function serviceAround(query: string, from: number, to: number): string | undefined {
  const start = `${query.slice(0, from)} "${CURSOR_KEY}"=0 `;
  const condition = parseUnclosed(start + query.slice(to)) ?? parseUnclosed(start);
  return condition && serviceAtCursor(condition);
}

function parseUnclosed(query: string): Condition | undefined {
  const closers: string[] = [];
  for (const { type } of tokensOf(query)) {
    if (type === '(' || type === '{') closers.unshift(type === '(' ? ')' : '}');
    else if (type === closers[0]) closers.shift();
  }
  try {
    return parseQuery(query + closers.join(''));
  } catch {
    return undefined;
  }
}

function serviceAtCursor(condition: Condition): string | undefined {
  // Inside `trace.has`, or left of `>`, the cursor is on another span than the conditions around it.
  const asked = spansAskedFor(condition).find(holdsCursor);
  if (asked) return serviceAtCursor(asked);
  if (!('of' in condition)) return undefined;
  if (condition.type === 'not') return serviceAtCursor(condition.of);
  const inner = condition.of.find(holdsCursor);
  return (inner && serviceAtCursor(inner)) ?? requiredService(condition);
}

function holdsCursor(condition: Condition): boolean {
  if ('of' in condition) return [condition.of].flat().some(holdsCursor);
  return condition.type === 'tag' && condition.key === CURSOR_KEY;
}

function requiredService(condition: Condition): string | undefined {
  if (condition.type === 'service') return condition.name;
  if (condition.type !== 'all') return undefined;
  return condition.of.map(requiredService).find((name) => name !== undefined);
}
