import { setFlagsFromString } from 'node:v8';

/**
 * Spans live until their commit, and no longer. V8 sees a batch outlive a collection, and from then on
 * makes every span in the old generation, where they cost a quarter more CPU and up to 100 MB. What
 * then survives a young collection is too little to be worth waking helper threads for.
 *
 * Call it once the threads are up: after any change of flags, they start without Node's code cache.
 */
export function tuneHeapForSpans(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--no-parallel-scavenge');
}
