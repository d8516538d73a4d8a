import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { asksForNoError, type Condition } from '../../search';
import type { Operation } from '../../store';
import { spellingsOfText, spellingsOfValue } from '../../value-match';
import type { Block } from '../block/block';
import { tagsOf } from '../block/summary';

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
  let key = '';
  let keyHash = hash(TAG, key);
  for (const tag of tagsOf(block)) {
    if (tag.key !== key) {
      key = tag.key;
      keyHash = hash(TAG, key);
    }
    for (const spelling of spellingsOfValue(tag.value)) writeTerm(terms, hash(keyHash, spelling));
  }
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
    case 'duration':
      return undefined;
    case 'tag': {
      if (asksForNoError(condition)) return undefined;
      const keyHash = hash(TAG, condition.key);
      const terms = spellingsOfText(condition.text).map((text) => term(hash(keyHash, text)));
      return `(${terms.join(' OR ')})`;
    }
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

/** FNV-1a over UTF-16 units, then a final mix so that the low bits depend on all of the text. */
function hash(seed: number, text: string): number {
  let state = Math.imul(seed, 0x9e3779b1) ^ 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    state = Math.imul(state ^ text.charCodeAt(index), 0x01000193);
  }
  state = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
  return state ^ (state >>> 13);
}
