import { sumOf } from '../../../../analysis/aggregate';
import type { Frame } from './frames';

/** What is drawn: one frame, or the siblings that are each too narrow for that. */
export interface Block {
  readonly frames: readonly Frame[];
  readonly parent?: Block;
  readonly row: number;
  /** From 0 to 1. */
  readonly left: number;
  readonly width: number;
}

interface Layout {
  /** Row by row, and from left to right. */
  readonly blocks: readonly Block[];
  /** Whether there are frames below the last row. */
  readonly isCut: boolean;
}

const MIN_WIDTH = 1 / 200;
const MAX_ROWS = 100;
/** The row that reaches it is the last. */
const MAX_BLOCKS = 1500;

/** @param top siblings, which get the whole width */
export function layOut(top: readonly Frame[]): Layout {
  const whole = widthOf(top);
  const blocks: Block[] = [];
  let next = blocksOf(top, whole);
  while (next.length > 0 && next[0].row < MAX_ROWS && blocks.length < MAX_BLOCKS) {
    blocks.push(...next);
    next = next.flatMap((block) =>
      block.frames.length === 1 ? blocksOf(block.frames[0].children, whole, block) : [],
    );
  }
  return { blocks, isCut: next.length > 0 };
}

function blocksOf(siblings: readonly Frame[], whole: number, parent?: Block): Block[] {
  const wide = siblings.filter(({ width }) => width / whole >= MIN_WIDTH);
  const groups = wide.map((frame) => [frame]);
  if (wide.length < siblings.length) groups.push(siblings.slice(wide.length));
  const row = parent ? parent.row + 1 : 0;
  let right = parent?.left ?? 0;
  return groups.map((frames) => {
    const [left, width] = [right, widthOf(frames) / whole];
    right += width;
    return { frames, parent, row, left, width };
  });
}

function widthOf(frames: readonly Frame[]): number {
  return sumOf(frames, ({ width }) => width);
}

/** Where an arrow key leads from a block. */
export function neighbourOf({ blocks }: Layout, block: Block, key: string): Block | undefined {
  if (key === 'ArrowUp') return block.parent;
  if (key === 'ArrowDown') return blocks.find(({ parent }) => parent === block);
  const beside = blocks[blocks.indexOf(block) + (key === 'ArrowLeft' ? -1 : 1)];
  return beside?.row === block.row ? beside : undefined;
}
