let depth = 0;

/**
 * Marks the requests and look-ups that `start` begins as the tracer's own. If they were traced, each
 * upload would make a span to upload. Instrumentation starts its span inside the call that it
 * wraps, so a flag for the length of that call is enough, and it cannot leak into other work.
 */
export function asOwnTraffic<Result>(start: () => Result): Result {
  depth++;
  try {
    return start();
  } finally {
    depth--;
  }
}

export function isOwnTraffic(): boolean {
  return depth > 0;
}
