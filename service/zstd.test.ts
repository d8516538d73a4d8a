import * as zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { zstdFrame } from '../test/support/zstd-frames';
import { decompressZstd, ZstdError } from './zstd';

const MIB = 2 ** 20;
const textOf = (count: number) =>
  Array.from({ length: count }, (_, at) => `span ${at % 7} of trace ${at % 5}; `).join('');

// The zstd command made these from textOf: of a file, and of a pipe with --long=30, a window of 1 GiB.
const SIZED = Buffer.from(
  'KLUv/WT4AQUDADLGDxKwNR0o6EAin1QCS8qU0qwYnQpDfrslt5epp9fTa5H22y251cmv2fFzlfj5NTvW6LdbcshGCMoRmKGYDVEMQE6oEeDv3wHg5xASgRh9VbpK6aoiV5VcVYo33ECqAlUukAk=',
  'base64',
);
const STREAMED = Buffer.from(
  'KLUv/QSgRAMA4sUPEsAlHW3toGvaq7NBUqaUOFCdGSNepp5eT69F2m+35FYnv2bHz1Xi59fsWKPfbskhowwjNgHAIBRGMJgNGWUIRKgR8Av7nwHwpc0SmF9Qv////29k/Zx252ftojbA9vN3HTOvrAJMAAAAAQD9/5xyAQRNAAAAAQBdzJxyAQROseyo',
  'base64',
);
const SKIPPABLE = Buffer.from('5f2a4d18020000000102', 'hex');

it('reads what the zstd command writes, frame after frame', () => {
  const data = Buffer.concat([SIZED, SKIPPABLE, STREAMED]);
  const expected = textOf(40) + textOf(20_000);
  expect(String(decompressZstd(data, expected.length)) === expected).toBe(true);
  expect(() => decompressZstd(data, expected.length - 1)).toThrow(/decompresses to over/);
});

it('gives back any blocks', () => {
  const frames = fc.array(fc.array(fc.oneof(fc.uint8Array(), fc.nat(300)), { minLength: 1 }));
  fc.assert(
    fc.property(frames, (all) => {
      const bytes = all
        .flat()
        .map((block) => (typeof block === 'number' ? Buffer.alloc(block) : block));
      expect(
        decompressZstd(Buffer.concat(all.map(zstdFrame)), MIB).equals(Buffer.concat(bytes)),
      ).toBe(true);
    }),
  );
});

it('refuses a frame that is cut short anywhere', () => {
  for (const frame of [SIZED, STREAMED]) {
    for (let length = 1; length < frame.length; length++) {
      expect(() => decompressZstd(frame.subarray(0, length), MIB)).toThrow(/cut short/);
    }
  }
});

it('stays within its bound, or throws its own error, whichever byte is damaged', () => {
  fc.assert(
    fc.property(fc.constantFrom(SIZED, STREAMED), fc.nat(), fc.nat(255), (frame, at, byte) => {
      const damaged = Buffer.from(frame).fill(byte, at % frame.length, (at % frame.length) + 1);
      let result: unknown;
      try {
        result = decompressZstd(damaged, MIB).length <= MIB;
      } catch (error) {
        result = error instanceof ZstdError;
      }
      expect(result).toBe(true);
    }),
  );
});

it.each([
  ['declares a terabyte', '28b52ffde00000000000010000010000', /decompresses to over/],
  ['declares another size', '28b52ffd2005010000', /not of the size/],
  ['needs a dictionary', '28b52ffd010007010000', /dictionary/],
  ['is gzip', '1f8b0800000000000003', /not zstd/],
  ['has a great many frames', zstdFrame([0]).toString('hex').repeat(1025), /over 1024/],
])('refuses data that %s', (_, hex, problem) => {
  expect(() => decompressZstd(Buffer.from(hex, 'hex'), 16 * MIB)).toThrow(problem);
});

it("refuses a great many blocks, unless Node's own decoder makes them cheap", () => {
  const read = () => decompressZstd(zstdFrame(Array(5000).fill(0)), 16 * MIB);
  if ('zstdDecompressSync' in zlib) expect(read()).toHaveLength(0);
  else expect(read).toThrow(/too many/);
});

it('takes many small blocks under a small window, when the frame declares its size', () => {
  const header = Buffer.from('28b52ffd805000009000', 'hex'); // a window of 1 MiB, and 9 MiB of content
  const blocks = zstdFrame(Array(576).fill(16 * 1024)).subarray(6);
  expect(decompressZstd(Buffer.concat([header, blocks]), 16 * MIB)).toHaveLength(9 * MIB);
});
