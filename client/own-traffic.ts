// Shared, so that a preloaded copy of this package does not trace the uploads of a bundled one.
const STATE = Symbol.for('spanline.own-traffic.v1');
type Hide = <Result>(start: () => Result) => Result;
const shared = globalThis as { [STATE]?: { depth: number; hide?: Hide } };
shared[STATE] ??= { depth: 0 };
const state = shared[STATE];

/**
 * Marks the requests and look-ups that `start` begins as the tracer's own. If they were traced, each
 * upload would make a span to upload. Instrumentation starts its span inside the call that it
 * wraps, so a flag for the length of that call is enough, and it cannot leak into other work.
 */
export function asOwnTraffic<Result>(start: () => Result): Result {
  state.depth++;
  try {
    return state.hide ? state.hide(start) : start();
  } finally {
    state.depth--;
  }
}

export function isOwnTraffic(): boolean {
  return state.depth > 0;
}

/** Another tracer in the process needs to be told in its own way. */
export function hideOwnTrafficWith(hide: Hide): void {
  state.hide = hide;
}
