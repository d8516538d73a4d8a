import { expect, it, vi } from 'vitest';
import { makeSpan } from '../../../test/support/spans';
import { Block } from '../block/block';
import { packBlocks } from '../block/pack';
import { BlockCache } from './block-cache';

const block = new Block(packBlocks([makeSpan()])[0]);

it('evicts the least recently used block', () => {
  const cache = new BlockCache(2 * block.heapBytes);
  const opened: string[] = [];
  for (const key of 'abacab') {
    cache.get(key, () => {
      opened.push(key);
      return block;
    });
  }
  expect(opened.join('')).toBe('abcb');
});

it('opens a forgotten block again, and frees its bytes', () => {
  const cache = new BlockCache(block.heapBytes);
  const open = vi.fn(() => block);
  cache.get('a', open);
  cache.forget(block);
  cache.get('a', open);
  cache.get('a', open);
  expect(open).toHaveBeenCalledTimes(2);
});

it.each([
  ['larger than the cache', block],
  ['damaged', undefined],
])('opens a block each time that is %s', (_, result) => {
  const cache = new BlockCache(block.heapBytes - 1);
  const open = vi.fn(() => result);
  expect([cache.get('a', open), cache.get('a', open)]).toEqual([result, result]);
  expect(open).toHaveBeenCalledTimes(2);
});
