import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { parseTraceId } from '../proto/ids';
import { SpanKind } from '../proto/span';
import type { Condition, Pattern } from './condition';
import { underAnyName } from './exception-keys';
import { parseGoDurationUs } from './go-duration';
import { edgeCondition, IS_COUNTED } from './graph-fields';
import {
  type Field,
  fieldNamed,
  KIND_NAMES,
  type Operator,
  plainText,
  type TextToken,
  takesRegex,
} from './tokens';
import { numberIn } from './value-match';

/** `key operator value` */
interface Term {
  readonly key: TextToken;
  readonly operator: Operator;
  readonly value: TextToken;
  readonly fail: (part: 'operator' | 'value', expected: string) => never;
}

const ANYTHING: Pattern = ['', ''];
/** It lets a store rule out most spans without reading their traces. */
const HAS_STATEMENT: Condition = {
  type: 'any',
  of: ATTRIBUTE_NAMES.databaseStatement.map((key) => ({
    type: 'tag-like',
    key,
    pattern: ANYTHING,
  })),
};
const IS_REPEATED: Condition = {
  type: 'all',
  of: [HAS_STATEMENT, { type: 'in-trace', asks: 'repeated', pattern: ANYTHING }],
};

export function wordCondition(word: TextToken): Condition {
  const parts = word.pattern.map((part) => part.toLowerCase());
  const text: Condition = { type: 'text', pattern: collapseWildcards(['', ...parts, '']) };
  // Clients drop leading zeros, so an id of 16 digits may be logged with fewer.
  const traceId = !word.isQuoted && plainText(word).length >= 14 && parseTraceId(plainText(word));
  return traceId ? { type: 'any', of: [{ type: 'trace-id', traceId }, text] } : text;
}

export function termCondition(term: Term): Condition {
  const field = term.key.isQuoted ? undefined : fieldNamed(plainText(term.key));
  if (field === undefined) return attributeCondition(term);
  const condition = takesRegex(term.operator)
    ? fieldRegex(field, term)
    : fieldCondition(field, term.operator === '!=' ? { ...term, operator: '=' } : term);
  return term.operator[0] === '!' ? negated(condition) : condition;
}

export function negated(condition: Condition): Condition {
  return condition.type === 'not' ? condition.of : { type: 'not', of: condition };
}

function attributeCondition(term: Term): Condition {
  const { operator, value } = term;
  const onKey = (conditionOn: (key: string) => Condition): Condition =>
    term.key.isQuoted
      ? conditionOn(plainText(term.key))
      : underAnyName(plainText(term.key), conditionOn);
  const hasKey = onKey((key) => ({ type: 'tag-like', key, pattern: ANYTHING }));
  if (takesRegex(operator)) {
    const matches = onKey((key) => ({ type: 'tag-regex', key, regex: regexOf(term) }));
    return operator === '=~' ? matches : { type: 'all', of: [hasKey, negated(matches)] };
  }
  if (operator !== '=' && operator !== '!=') {
    const number = numberIn(plainText(value)) ?? term.fail('value', `a number after ${operator}`);
    return onKey((key) => ({ type: 'tag-compare', key, operator, number }));
  }
  const pattern = collapseWildcards(value.pattern);
  const equal = onKey((key) =>
    pattern.length === 1
      ? { type: 'tag', key, text: pattern[0] }
      : { type: 'tag-like', key, pattern },
  );
  if (operator === '=') return equal;
  // "Has the key, with no value at all" could never be met: `key!=*` asks for its absence.
  if (pattern.length === 2 && pattern.join('') === '') return negated(equal);
  return { type: 'all', of: [hasKey, negated(equal)] };
}

function fieldRegex(field: Field, term: Term): Condition {
  const regex = regexOf(term);
  if (field === 'service' || field === 'operation') return { type: `${field}-regex`, regex };
  if (field === 'trace.service') {
    return { type: 'trace-has', where: { type: 'service-regex', regex } };
  }
  return term.fail('operator', `another operator, since ${field} takes no regular expression`);
}

function regexOf({ value }: Term): string {
  return plainText(value).toWellFormed();
}

function fieldCondition(field: Field, term: Term): Condition {
  const text = plainText(term.value);
  if (field === 'duration' || field === 'trace.duration') {
    const us = parseGoDurationUs(text);
    if (us === undefined || !Number.isFinite(us)) {
      return term.fail('value', 'a duration with a unit (ns, us, ms, s, m, h), such as 250ms');
    }
    const [minUs, maxUs] = integerRange(term.operator, us);
    return { type: field === 'duration' ? field : 'trace-duration', minUs, maxUs };
  }
  if (field === 'trace.spans') {
    if (!/^\d{1,15}$/.test(text)) term.fail('value', 'a whole number');
    const [min, max] = integerRange(term.operator, Number(text));
    return { type: 'trace-spans', min, max };
  }
  if (term.operator !== '=') term.fail('operator', `= or != after ${field}`);
  const pattern = collapseWildcards(term.value.pattern);
  switch (field) {
    case 'service':
    case 'operation':
      return pattern.length === 1
        ? { type: field, name: text }
        : { type: `${field}-like`, pattern };
    case 'trace.service':
      return { type: 'trace-service', pattern };
    case 'trace.id': {
      const traceId = parseTraceId(text) ?? term.fail('value', 'a trace id of 1 to 32 hex digits');
      return { type: 'trace-id', traceId };
    }
    case 'kind': {
      const name =
        KIND_NAMES.find((each) => each === text.toLowerCase()) ??
        term.fail('value', `one of ${KIND_NAMES.join(', ')} (the attribute is "kind")`);
      return { type: 'kind', kind: SpanKind[name] };
    }
    case 'error':
      return flag({ type: 'error' }, term, 'true or false (the attribute is "error")');
    case 'spanline.counted':
      return flag(IS_COUNTED, term, 'true or false');
    case 'spanline.to':
    case 'spanline.from':
      return (
        edgeCondition(field === 'spanline.to' ? 'edge-to' : 'edge-from', pattern) ??
        term.fail('value', 'database:, queue: or external: and then a name')
      );
    case 'spanline.error':
      return { type: 'all', of: [{ type: 'error' }, { type: 'in-trace', asks: 'error', pattern }] };
    case 'spanline.statement':
      return { type: 'all', of: [HAS_STATEMENT, { type: 'in-trace', asks: 'statement', pattern }] };
    case 'spanline.repeated':
      return flag(IS_REPEATED, term, 'true or false');
    case 'spanline.endpoint':
      return { type: 'in-trace', asks: 'endpoint', pattern };
    case 'spanline.root':
      return { type: 'in-trace', asks: 'root', pattern };
    case 'trace.error':
      return flag({ type: 'trace-error' }, term, 'true or false');
  }
}

function flag(condition: Condition, term: Term, expected: string): Condition {
  const text = plainText(term.value).toLowerCase();
  if (text === 'true') return condition;
  return text === 'false' ? negated(condition) : term.fail('value', expected);
}

/** The integers that satisfy the comparison: `> 1.5` and `>= 1.5` both start at 2, and `= 1.5` is empty. */
function integerRange(operator: Operator, number: number): [least: number, most: number] {
  if (operator === '<') return [0, Math.ceil(number) - 1];
  if (operator === '<=') return [0, Math.floor(number)];
  if (operator === '>') return [Math.floor(number) + 1, Number.POSITIVE_INFINITY];
  return [Math.ceil(number), operator === '>=' ? Number.POSITIVE_INFINITY : Math.floor(number)];
}

/** `a**b` is `a*b`. */
function collapseWildcards(pattern: Pattern): Pattern {
  return pattern.filter(
    (part, index) => part !== '' || index === 0 || index === pattern.length - 1,
  );
}
