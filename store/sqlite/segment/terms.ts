import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { ERROR_TAG, KIND_TAG } from '../../../proto/jaeger/conventions';
import { type Attribute, SPAN_KIND_NAMES } from '../../../proto/span';
import { asksForNoError, type Condition } from '../../search';
import type { Operation } from '../../store';
import { spellingsOfText, spellingsOfValue } from '../../value-match';
import type { Block } from '../block/block';
import { fieldTagsOf } from '../block/summary';

/*
 * The index maps terms to the blocks that hold them. A term is a 30-bit hash written as six
 * letters, so it is short however long the value, and no user's text ever reaches an FTS
 * expression. A collision costs one needless block: the search predicate has the last word.
 * The hash is part of the segment format.
 */

const TRACE = 1;
const SERVICE = 2;
const OPERATION = 3;
const TAG = 4;
/** FTS limits the size of an expression. */
const MAX_TERMS = 200;
const MAX_DEPTH = 12;
/** More would narrow little further. */
const MAX_ANDS = 16;
const LETTERS = Buffer.from('0123456789abcdefghijklmnopqrstuv');

/** The text to index for a block. */
export function termsOf(block: Block, operations: readonly Operation[]): string {
  const terms = new ByteWriter(7 * (block.traceIds.length + block.attributes.count + 256));
  for (const traceId of block.traceIds) writeTerm(terms, hash(TRACE, traceId));
  for (const { service, name } of operations) {
    writeTerm(terms, hash(SERVICE, service));
    writeTerm(terms, hash(OPERATION, name));
  }
  const writeTag = (keyHash: number, { value }: Attribute): void => {
    for (const spelling of spellingsOfValue(value)) writeTerm(terms, hash(keyHash, spelling));
  };
  for (const tag of fieldTagsOf(block)) writeTag(hash(TAG, tag.key), tag);

  const { attributes } = block;
  attributes.firstOfKey.forEach((first, key) => {
    const keyHash = hash(TAG, attributes.key(first));
    const hashText = (bytes: Buffer, start: number, end: number): number =>
      hashBytes(keyHash, bytes, start, end);
    const end = attributes.firstOfKey[key + 1] ?? attributes.count;
    for (let number = first; number < end; number++) {
      const hashed = attributes.withText(number, hashText);
      if (hashed === undefined) writeTag(keyHash, attributes.get(number));
      else writeTerm(terms, hashed);
    }
  });
  return terms.written().toString('latin1');
}

export function traceExpression(traceId: string): string {
  return term(hash(TRACE, traceId));
}

/** An FTS expression that every block with a matching span meets, or undefined for "any block". */
export function searchExpression(condition: Condition): string | undefined {
  return expressionOf(condition, MAX_DEPTH)?.text;
}

interface Expression {
  readonly text: string;
  readonly terms: number;
}

function expressionOf(condition: Condition, depth: number): Expression | undefined {
  if (condition.type !== 'all' && condition.type !== 'any') {
    const terms = hashesOf(condition).map((hashed) => ({ text: term(hashed), terms: 1 }));
    return joined(terms, 'OR');
  }
  if (depth === 0) return undefined;
  const parts: Expression[] = [];
  let terms = 0;
  for (const each of condition.of) {
    const part = expressionOf(each, depth - 1);
    if (part && terms + part.terms <= MAX_TERMS) {
      parts.push(part);
      terms += part.terms;
    } else if (condition.type === 'any') return undefined; // this part could match in any block
  }
  return condition.type === 'any' ? joined(parts, 'OR') : joined(parts.slice(0, MAX_ANDS), 'AND');
}

function joined(parts: readonly Expression[], operator: string): Expression | undefined {
  if (parts.length <= 1) return parts[0];
  const text = `(${parts.map((part) => part.text).join(` ${operator} `)})`;
  return { text, terms: parts.reduce((sum, part) => sum + part.terms, 0) };
}

/** A block with a matching span has one of these. None means that the index cannot tell. */
function hashesOf(condition: Condition): number[] {
  const tag = (key: string, text: string): number[] =>
    spellingsOfText(text).map((spelling) => hash(hash(TAG, key), spelling));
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

function term(hashed: number): string {
  const writer = new ByteWriter(7);
  writeTerm(writer, hashed);
  return writer.written().toString('latin1', 0, 6);
}

function writeTerm(writer: ByteWriter, hashed: number): void {
  const start = writer.claim(7);
  for (let letter = 0; letter < 6; letter++) {
    writer.bytes[start + letter] = LETTERS[(hashed >>> (letter * 5)) & 31];
  }
  writer.bytes[start + 6] = 0x20;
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
