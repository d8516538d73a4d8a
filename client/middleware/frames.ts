import type { EventEmitter } from 'node:events';
import { isOwnTraffic } from '../own-traffic';
import { type Frame, newFrame } from '../scope-manager';
import type { Span } from '../span/span';
import type { Tracer } from '../tracer';

/** For a call that comes in. It inherits nothing: what is active then belongs to the connection. */
export function incomingFrame(span: Span): Frame {
  return newFrame(span, undefined);
}

/** Whether a request that starts now gets no span: it is the tracer's, or part of another span's call. */
export function isSuppressed({ scopeManager }: Tracer): boolean {
  return isOwnTraffic() || scopeManager.frame().isSuppressed;
}

/** Observes an emitter's events without being a listener, which would change how it behaves. */
export interface EventWatcher {
  beforeEvent?(emitter: EventEmitter, event: string | symbol, detail: unknown): void;
  afterEvent?(emitter: EventEmitter, event: string | symbol): void;
}

/** Makes the emitter call its listeners in `frame`, and tell the watcher of each event. */
export function emitInFrame(
  emitter: EventEmitter,
  { scopeManager }: Tracer,
  frame: Frame,
  watcher: EventWatcher,
): void {
  const { emit } = emitter;
  emitter.emit = function (this: EventEmitter, ...args) {
    const event = args[0];
    watcher.beforeEvent?.(emitter, event, args[1]);
    try {
      // Most events have no listener, and entering a frame costs more than asking.
      if (event !== 'error' && emitter.listenerCount(event) === 0) return emit.apply(this, args);
      return scopeManager.run(frame, () => emit.apply(this, args));
    } finally {
      watcher.afterEvent?.(emitter, event);
    }
  };
}
