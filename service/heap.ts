import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** V8 frees smaller things soon enough by itself. */
const MIN_NOTED_BYTES = 256 * 1024;
const COLLECT_AFTER_BYTES = 24 * 1024 ** 2;

let notedBytes = 0;
let collect: (() => void) | undefined;

/**
 * Says that something large is no longer needed, or soon will not be. Once that adds up, this thread
 * runs a full garbage collection, which takes about 10 ms when little is alive. Left to itself, V8
 * lets 64 MB of dead buffers gather on each thread, and an idle thread frees nothing.
 */
export function noteGarbage(bytes: number): void {
  if (bytes < MIN_NOTED_BYTES) return;
  notedBytes += bytes;
  if (notedBytes < COLLECT_AFTER_BYTES) return;
  notedBytes = 0;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  collect();
}
