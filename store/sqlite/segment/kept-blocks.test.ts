import { expect, it, vi } from 'vitest';
import { makeSpan } from '../../../test/support/spans';
import { Block } from '../block/block';
import { packBlocks } from '../block/pack';
import { KeptBlocks } from './kept-blocks';

const block = new Block(packBlocks([makeSpan()])[0]);

it('lets go of the block that was used longest ago', () => {
  const kept = new KeptBlocks(2 * block.heapBytes);
  const opened: string[] = [];
  for (const key of 'abacab') {
    kept.get(key, () => {
      opened.push(key);
      return block;
    });
  }
  expect(opened.join('')).toBe('abcb');
});

it('opens a forgotten block again, and has its room back', () => {
  const kept = new KeptBlocks(block.heapBytes);
  const open = vi.fn(() => block);
  kept.get('a', open);
  kept.forget(block);
  kept.get('a', open);
  kept.get('a', open);
  expect(open).toHaveBeenCalledTimes(2);
});

it.each([
  ['larger than all its room', block],
  ['damaged', undefined],
])('opens a block each time that is %s', (_, given) => {
  const kept = new KeptBlocks(block.heapBytes - 1);
  const open = vi.fn(() => given);
  expect([kept.get('a', open), kept.get('a', open)]).toEqual([given, given]);
  expect(open).toHaveBeenCalledTimes(2);
});
