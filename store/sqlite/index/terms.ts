import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { ERROR_TAG, KIND_TAG } from '../../../proto/jaeger/conventions';
import { type Attribute, SPAN_KIND_NAMES } from '../../../proto/span';
import { asksForNoError, type Condition } from '../../../query-language/evaluate';
import { indexTermsOfText, indexTermsOfValue } from '../../../query-language/value-match';
import type { Operation } from '../../store';
import type { Block } from '../block/block';
import { fieldTagsOf } from '../block/summary';

/*
 * The index maps terms to the blocks that hold them. A term is a 30-bit hash, so it is short however
 * long the value, and no user's text ever reaches SQL. A collision costs one needless block: the
 * search predicate has the last word. The hash is part of the segment format.
 */

export const TERM_BITS = 30;

/** A term, or several joined. */
export type Expression =
  number | { readonly type: 'all' | 'any'; readonly of: readonly Expression[] };

const TRACE = 1;
const SERVICE = 2;
const OPERATION = 3;
const TAG = 4;
/** Each term is looked up in every segment. */
const MAX_TERMS = 200;
const MAX_DEPTH = 12;
/** More would narrow little further. */
const MAX_ANDS = 16;

/** What to index for a block. */
export function termsOf(block: Block, operations: readonly Operation[]): number[] {
  const { ids, attributes } = block;
  const terms: number[] = [];
  for (let trace = 0; trace < ids.traceCount; trace++) terms.push(hash(TRACE, ids.traceId(trace)));
  const names = new Set<number>();
  for (const { service, name } of operations) {
    names.add(hash(SERVICE, service)).add(hash(OPERATION, name));
  }
  for (const name of names) terms.push(name);
  const addTag = (keyHash: number, { value }: Attribute): void => {
    for (const text of indexTermsOfValue(value)) terms.push(hash(keyHash, text));
  };
  for (const tag of fieldTagsOf(block)) addTag(hash(TAG, tag.key), tag);

  attributes.keys.forEach((key, index) => {
    const keyHash = hash(TAG, key);
    const hashText = (bytes: Buffer, start: number, end: number): number =>
      hashBytes(keyHash, bytes, start, end);
    const end = attributes.firstOfKey[index + 1];
    for (let number = attributes.firstOfKey[index]; number < end; number++) {
      if (attributes.isText(number)) terms.push(attributes.withText(number, hashText));
      else addTag(keyHash, attributes.get(number));
    }
  });
  return terms.map(termOf);
}

export function tracesExpression(traceIds: Iterable<string>): Expression {
  return { type: 'any', of: Array.from(traceIds, (traceId) => termOf(hash(TRACE, traceId))) };
}

/** What every block with a matching span meets, or undefined for "any block". */
export function searchExpression(condition: Condition): Expression | undefined {
  return expressionOf(condition, MAX_DEPTH);
}

export function termsIn(expression: Expression): number[] {
  return typeof expression === 'number' ? [expression] : expression.of.flatMap(termsIn);
}

function expressionOf(condition: Condition, depth: number): Expression | undefined {
  if (condition.type !== 'all' && condition.type !== 'any') {
    return joined('any', hashesOf(condition).map(termOf));
  }
  if (depth === 0) return undefined;
  const parts: Expression[] = [];
  let termsLeft = MAX_TERMS;
  for (const each of condition.of) {
    const part = expressionOf(each, depth - 1);
    const terms = part === undefined ? Number.POSITIVE_INFINITY : termsIn(part).length;
    if (terms <= termsLeft) {
      parts.push(part as Expression);
      termsLeft -= terms;
    } else if (condition.type === 'any') return undefined; // this part could match in any block
  }
  return joined(condition.type, condition.type === 'any' ? parts : parts.slice(0, MAX_ANDS));
}

function joined(type: 'all' | 'any', parts: readonly Expression[]): Expression | undefined {
  return parts.length <= 1 ? parts[0] : { type, of: parts };
}

/** A block with a matching span has one of these. None means that the index cannot tell. */
function hashesOf(condition: Condition): number[] {
  const tag = (key: string, text: string): number[] =>
    indexTermsOfText(text).map((text) => hash(hash(TAG, key), text));
  switch (condition.type) {
    case 'service':
      return [hash(SERVICE, condition.name)];
    case 'operation':
      return [hash(OPERATION, condition.name)];
    case 'trace-id':
      return [hash(TRACE, condition.traceId)];
    case 'error':
      return tag(ERROR_TAG, 'true');
    case 'kind': {
      const name = SPAN_KIND_NAMES[condition.kind];
      return name === '' ? [] : tag(KIND_TAG, name);
    }
    case 'tag':
      return asksForNoError(condition) ? [] : tag(condition.key, condition.text);
    default:
      return [];
  }
}

function termOf(hashed: number): number {
  return hashed & (2 ** TERM_BITS - 1);
}

const utf8 = new ByteWriter();

function hash(seed: number, text: string): number {
  utf8.position = 0;
  utf8.shrink(64 * 1024);
  utf8.text(text);
  return hashBytes(seed, utf8.bytes, 0, utf8.position);
}

/** FNV-1a, then a final mix so that the low bits depend on all of the text. */
function hashBytes(seed: number, bytes: Buffer, start: number, end: number): number {
  let state = Math.imul(seed, 0x9e3779b1) ^ 0x811c9dc5;
  for (let index = start; index < end; index++) state = Math.imul(state ^ bytes[index], 0x01000193);
  state = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
  return state ^ (state >>> 13);
}
