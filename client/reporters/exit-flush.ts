const flushes = new Set<() => void>();

function flushAll(): void {
  for (const flush of flushes) flush();
}

/**
 * Runs `flush` whenever the program is about to end by itself, so that a short script needs no
 * `close()`. All reporters share one listener. Returns the function that undoes it.
 */
export function flushBeforeExit(flush: () => void): () => void {
  if (flushes.size === 0) process.on('beforeExit', flushAll);
  flushes.add(flush);
  return () => {
    flushes.delete(flush);
    if (flushes.size === 0) process.off('beforeExit', flushAll);
  };
}
