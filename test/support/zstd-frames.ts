/** Bytes as they are, or a count of zeros. */
export type ZstdBlock = Uint8Array | number;

/** A zstd frame whose blocks are not compressed. It declares a window of 8 MiB, and no size. */
export function zstdFrame(blocks: readonly ZstdBlock[]): Buffer {
  const parts = blocks.flatMap((block, at) => {
    const [isRun, size] = typeof block === 'number' ? [1, block] : [0, block.length];
    const header = Buffer.alloc(3);
    header.writeUIntLE((size << 3) | (isRun << 1) | Number(at === blocks.length - 1), 0, 3);
    return [header, typeof block === 'number' ? Buffer.alloc(1) : block];
  });
  return Buffer.concat([Buffer.from('28b52ffd0068', 'hex'), ...parts]);
}
