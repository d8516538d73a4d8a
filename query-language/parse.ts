import { type Condition, needsWholeTrace } from './condition';
import { MAX_REGEXES } from './regex';
import { absent, related, together } from './structure';
import { checkRegex, checkText, QuerySyntaxError, unexpected } from './syntax-error';
import { negated, termCondition, wordCondition } from './terms';
import { plainText, type TextToken, type Token, takesRegex, tokensOf } from './tokens';

export { QuerySyntaxError };

export const MAX_QUERY_LENGTH = 4096;
const MAX_NESTING = 32;
const MAX_TERMS = 100;
/** `together` uses each of its sets twice, so nesting it doubles the work at each level. */
const MAX_REPEATS = 3 * MAX_TERMS;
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
 *     any     = all { OR all }
 *     all     = factor { [AND] factor }
 *     factor  = NOT factor | primary { relation primary }
 *     primary = "{" [ any ] "}" | [ trace.has ] "(" any ")" | word [ operator value ]
 */
class Parser {
  readonly #tokens: Token[];
  #index = 0;
  #terms = 0;
  #repeats = 0;
  #regexes = 0;
  #isInHas = false;
  #isInBraces = false;
  /** The conditions that stand for a set of spans: those in braces, and what is made of them. */
  readonly #sets = new Set<Condition>();

  constructor(private readonly query: string) {
    this.#tokens = tokensOf(query);
  }

  parse(): Condition {
    if (this.#take('end')) return { type: 'all', of: [] };
    const condition = this.#any(0);
    const isAfterSet = this.#tokens[this.#index - 1].type === '}';
    if (!this.#take('end'))
      this.#fail(`a condition, ${isAfterSet ? '>, >>, <, <<, ' : ''}AND, OR or the end`);
    return condition;
  }

  #any(depth: number): Condition {
    const parts = [this.#all(depth)];
    while (this.#take('or')) parts.push(this.#all(depth));
    return this.#joined('any', parts);
  }

  /** Several sets are different spans of one trace. Other conditions are on the spans that match. */
  #all(depth: number): Condition {
    const sizeBefore = this.#terms + this.#repeats;
    const parts = [this.#factor(depth)];
    while (this.#take('and') || ['word', 'not', 'has', '(', '{'].includes(this.#next.type)) {
      parts.push(this.#factor(depth));
    }
    const sets = parts.filter((part) => this.#sets.has(part));
    if (sets.length < 2) return this.#joined('all', parts);
    this.#repeats += this.#terms + this.#repeats - sizeBefore;
    if (this.#repeats > MAX_REPEATS) this.#fail('fewer levels of AND between braces');
    const others = parts.filter((part) => !this.#sets.has(part));
    return this.#joined('all', [this.#asSet(together(sets)), ...others]);
  }

  #joined(type: 'all' | 'any', parts: Condition[]): Condition {
    if (parts.length === 1) return parts[0];
    const joined = { type, of: parts };
    return parts.some((part) => this.#sets.has(part)) ? this.#asSet(joined) : joined;
  }

  #factor(depth: number): Condition {
    if (this.#next.type !== 'not') return this.#chain(depth);
    this.#descend(depth);
    const inner = this.#factor(depth + 1);
    return this.#sets.has(inner) ? absent(inner) : negated(inner);
  }

  #chain(depth: number): Condition {
    let left = this.#primary(depth);
    for (let sign = this.#next; sign.type === 'relation'; sign = this.#next) {
      if (!this.#sets.has(left)) this.#fail(`braces around what comes before ${sign.relation}`);
      const first = this.#tokens[++this.#index];
      const right = first.type === '{' || first.type === '(' ? this.#primary(depth) : undefined;
      if (!right || !this.#sets.has(right)) {
        this.#fail(`spans in braces after ${sign.relation}, such as {service=db}`, first);
      }
      left = this.#asSet(related(left, sign.relation, right));
    }
    return left;
  }

  #primary(depth: number): Condition {
    const first = this.#next;
    if (first.type === 'word') return this.#term(first);
    if (first.type === 'has') return this.#has(depth);
    if (first.type === '{') return this.#braces(depth);
    if (first.type !== '(') this.#fail('a condition, such as service=checkout or a word');
    this.#descend(depth);
    const inner = this.#any(depth + 1);
    if (!this.#take(')')) this.#fail(`a ) to close the ( at character ${first.from + 1}`);
    return inner;
  }

  #braces(depth: number): Condition {
    const { from } = this.#next;
    if (this.#isInHas) this.#fail(ON_ONE_SPAN);
    if (this.#isInBraces) this.#fail('a condition or a }, since braces do not nest');
    this.#isInBraces = true;
    const isEmpty = this.#tokens[this.#index + 1].type === '}';
    if (isEmpty) this.#countTerm();
    this.#index++;
    const inner: Condition = isEmpty ? { type: 'all', of: [] } : this.#any(depth);
    if (!this.#take('}')) this.#fail(`a } to close the { at character ${from + 1}`);
    this.#isInBraces = false;
    return this.#asSet(inner);
  }

  #asSet(condition: Condition): Condition {
    this.#sets.add(condition);
    return condition;
  }

  #descend(depth: number): void {
    if (depth === MAX_NESTING) this.#fail(`at most ${MAX_NESTING} levels of ( and NOT`);
    this.#index++;
  }

  #countTerm(): void {
    if (++this.#terms > MAX_TERMS) this.#fail(`at most ${MAX_TERMS} conditions`);
  }

  #has(depth: number): Condition {
    if (this.#isInHas) this.#fail(ON_ONE_SPAN);
    this.#index++;
    this.#isInHas = true;
    const where = this.#primary(depth);
    this.#isInHas = false;
    return { type: 'trace-has', where };
  }

  #term(key: TextToken): Condition {
    this.#countTerm();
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
    if (
      /^[<>]$/.test(operator.operator) &&
      /^[<>]?(?:$|\{)/.test(plainText(value)) &&
      !value.isQuoted
    ) {
      this.#fail('a number, or braces on both sides as in {service=web} > {service=db}', value);
    }
    if (!takesRegex(operator.operator)) checkText(this.query, value, 'value');
    else if (++this.#regexes > MAX_REGEXES)
      this.#fail(`at most ${MAX_REGEXES} regular expressions`);
    else checkRegex(this.query, value);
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
