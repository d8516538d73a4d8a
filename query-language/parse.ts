import { type Condition, needsWholeTrace } from './condition';
import { checkText, QuerySyntaxError, unexpected } from './syntax-error';
import { negated, termCondition, wordCondition } from './terms';
import { type TextToken, type Token, tokensOf } from './tokens';

export { QuerySyntaxError };

export const MAX_QUERY_LENGTH = 4096;
const MAX_NESTING = 32;
const MAX_TERMS = 100;
const ON_ONE_SPAN = 'a condition on one span, since this is inside trace.has';

/** After `service= `, these begin the next condition: the value was left out. */
const NOT_A_VALUE = /^(?:(?:and|or|not)$|[\w.]+!?[=<>])/i;

/** An empty query is met by every span. Throws only a `QuerySyntaxError`. */
export function parseQuery(text: string): Condition {
  if (text.length > MAX_QUERY_LENGTH) {
    const expected = `the end (a query has at most ${MAX_QUERY_LENGTH} characters)`;
    throw new QuerySyntaxError(MAX_QUERY_LENGTH, expected);
  }
  return new Parser(text).parse();
}

/**
 *     any    = all { OR all }
 *     all    = factor { [AND] factor }
 *     factor = NOT factor | [ trace.has ] "(" any ")" | word [ operator value ]
 */
class Parser {
  readonly #tokens: Token[];
  #index = 0;
  #terms = 0;
  #isInHas = false;

  constructor(private readonly query: string) {
    this.#tokens = tokensOf(query);
  }

  parse(): Condition {
    if (this.#take('end')) return { type: 'all', of: [] };
    const condition = this.#any(0);
    if (!this.#take('end')) this.#fail('a condition, AND, OR or the end');
    return condition;
  }

  #any(depth: number): Condition {
    const parts = [this.#all(depth)];
    while (this.#take('or')) parts.push(this.#all(depth));
    return parts.length === 1 ? parts[0] : { type: 'any', of: parts };
  }

  #all(depth: number): Condition {
    const parts = [this.#factor(depth)];
    while (this.#take('and') || ['word', 'not', 'has', '('].includes(this.#next.type)) {
      parts.push(this.#factor(depth));
    }
    return parts.length === 1 ? parts[0] : { type: 'all', of: parts };
  }

  #factor(depth: number): Condition {
    const first = this.#next;
    if (first.type === 'word') return this.#term(first);
    if (first.type === 'has') return this.#has(depth);
    if (first.type !== 'not' && first.type !== '(') {
      this.#fail('a condition, such as service=checkout or a word');
    }
    if (depth === MAX_NESTING) this.#fail(`at most ${MAX_NESTING} levels of ( and NOT`);
    this.#index++;
    if (first.type === 'not') return negated(this.#factor(depth + 1));
    const inner = this.#any(depth + 1);
    if (!this.#take(')')) this.#fail(`a ) to close the ( at character ${first.from + 1}`);
    return inner;
  }

  #has(depth: number): Condition {
    if (this.#isInHas) this.#fail(ON_ONE_SPAN);
    this.#index++;
    this.#isInHas = true;
    const where = this.#factor(depth);
    this.#isInHas = false;
    return { type: 'trace-has', where };
  }

  #term(key: TextToken): Condition {
    if (++this.#terms > MAX_TERMS) this.#fail(`at most ${MAX_TERMS} conditions`);
    const operator = this.#tokens[++this.#index];
    if (operator.type !== 'operator') {
      checkText(this.query, key, 'word');
      this.#checkEndOf(key);
      return wordCondition(key);
    }
    checkText(this.query, key, 'key');
    const value = this.#tokens[++this.#index];
    const isNextCondition =
      value.from > operator.to && NOT_A_VALUE.test(this.query.slice(value.from, value.to));
    if (value.type !== 'value' || isNextCondition) {
      this.#fail(`a value after ${operator.operator}`);
    }
    checkText(this.query, value, 'value');
    this.#index++;
    this.#checkEndOf(value);
    const condition = termCondition({
      key,
      operator: operator.operator,
      value,
      fail: (part, expected) => this.#fail(expected, part === 'value' ? value : operator),
    });
    if (this.#isInHas && needsWholeTrace(condition)) this.#fail(ON_ONE_SPAN, key);
    return condition;
  }

  /** `get(id)` and `"a"b` are not two conditions. */
  #checkEndOf(text: TextToken): void {
    const { type, from } = this.#next;
    if (from > text.to || !['(', 'word', 'has'].includes(type)) return;
    this.#fail(text.isQuoted ? 'a space after the quote' : 'quotes around text that holds (');
  }

  get #next(): Token {
    return this.#tokens[this.#index];
  }

  #take(type: Token['type']): boolean {
    const isNext = this.#next.type === type;
    if (isNext) this.#index++;
    return isNext;
  }

  #fail(expected: string, found: Token = this.#next): never {
    throw unexpected(this.query, found, expected);
  }
}
