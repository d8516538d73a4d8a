import type { ModelCall } from './model-call';

/*
 * An app may never await an answer, or drop a stream without closing it, and nothing says that it
 * has. Such a span ends after a while, or before the process exits, as of its last activity.
 */

const MAX_UNREAD_MS = 60_000;

/** Since when each call has waited for the app to read on, in microseconds since the epoch. */
const unread = new Map<ModelCall, number>();
let isWatching = false;

export function markUnread(call: ModelCall): void {
  const { span } = call.operation;
  if (span.durationUs >= 0) return;
  unread.set(call, span.nowUs());
  if (isWatching) return;
  isWatching = true;
  setInterval(() => endUnread(MAX_UNREAD_MS), MAX_UNREAD_MS / 4).unref();
  // Ahead of the reporter's listener, which sends the spans.
  process.prependListener('beforeExit', () => endUnread(0));
}

/** Returns whether the call was waiting for the app. */
export function markRead(call: ModelCall): boolean {
  return unread.delete(call);
}

function endUnread(minimumMs: number): void {
  for (const [call, sinceUs] of unread) {
    if (call.operation.span.nowUs() - sinceUs < minimumMs * 1000) continue;
    unread.delete(call);
    call.end(sinceUs);
  }
}
