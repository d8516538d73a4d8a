import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/**
 * Left to itself, V8 lets 64 MB of dead buffers gather on each thread, and an idle thread frees nothing.
 * The allocator then keeps that much for good. So code that discards much says so, and each thread
 * collects once that adds up.
 */
const COLLECT_AFTER_BYTES = { minor: 4 * 1024 ** 2, major: 12 * 1024 ** 2 };

const notedBytes = { minor: 0, major: 0 };
let collect: ((options?: { type: 'minor' }) => void) | undefined;

/** For what has lived a while. A full collection takes about 10 ms when little is alive. */
export function noteGarbage(bytes: number): void {
  if (isDue('major', bytes)) collect?.();
}

/** For buffers that are dropped at once. Collecting those takes well under a millisecond. */
export function noteYoungGarbage(bytes: number): void {
  if (isDue('minor', bytes)) collect?.({ type: 'minor' });
}

function isDue(type: 'minor' | 'major', bytes: number): boolean {
  notedBytes[type] += bytes;
  if (notedBytes[type] < COLLECT_AFTER_BYTES[type]) return false;
  notedBytes[type] = 0;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc');
  }
  return true;
}

interface ResizableBuffer extends ArrayBuffer {
  resize(bytes: number): void;
}

/**
 * Memory that returns to the system when it is freed or resized to 0, since V8 maps a resizable
 * buffer itself. An ordinary one comes from `malloc`, which keeps it for the same thread.
 */
export function allocateMapped(bytes: number, maxByteLength = bytes): ResizableBuffer {
  return Reflect.construct(ArrayBuffer, [bytes, { maxByteLength }]) as ResizableBuffer;
}
