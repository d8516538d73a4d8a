import { ByteWriter } from '../../../proto/bytes/byte-writer';
import type { Attribute } from '../../../proto/span';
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
/** More terms would narrow little further, and FTS limits the size of an expression. */
const MAX_TERMS = 16;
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
  switch (condition.type) {
    case 'all': {
      const parts = condition.of.flatMap((part) => searchExpression(part) ?? []);
      return parts.length === 0 ? undefined : parts.slice(0, MAX_TERMS).join(' AND ');
    }
    case 'service':
      return term(hash(SERVICE, condition.name));
    case 'operation':
      return term(hash(OPERATION, condition.name));
    case 'tag': {
      if (asksForNoError(condition)) return undefined;
      const keyHash = hash(TAG, condition.key);
      const terms = spellingsOfText(condition.text).map((text) => term(hash(keyHash, text)));
      return `(${terms.join(' OR ')})`;
    }
    default:
      return undefined;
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
