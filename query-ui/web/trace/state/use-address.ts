import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import {
  addressWith,
  type Changes,
  type HistoryEntry,
  navigateWith,
  replaceAddress,
} from '../../navigation/history';

/** Browsers refuse more than about three changes of the address a second, kept up for long. */
const WRITE_EVERY_MS = 350;

/** The parameters of the present address, as a view's state. Those not named stay as they are. */
export interface Address {
  /** Empty when it is not there. */
  read(name: string): string;
  /** A deliberate step, which Back undoes. */
  step(changes: Changes): void;
  /** Part of a continuous change. It is drawn at once, and reaches the address bar soon. */
  adjust(changes: Changes): void;
}

export function useAddress(entry: HistoryEntry): Address {
  const [, setRenderCount] = useState(0);
  const waiting = useMemo(() => ({ changes: {} as Changes, timer: 0 }), [entry.key]);
  // What is still unwritten belongs to this history entry, and must not reach the next.
  useLayoutEffect(() => () => clearTimeout(waiting.timer), [waiting]);

  function write(): void {
    clearTimeout(waiting.timer);
    waiting.timer = 0;
    if (Object.keys(waiting.changes).length === 0) return;
    replaceAddress(addressWith(waiting.changes));
    waiting.changes = {};
    waiting.timer = window.setTimeout(write, WRITE_EVERY_MS);
  }

  return {
    read: (name) =>
      (name in waiting.changes ? waiting.changes[name] : entry.parameters.get(name)) ?? '',
    step(changes) {
      write();
      navigateWith(changes);
    },
    adjust(changes) {
      waiting.changes = { ...waiting.changes, ...changes };
      if (waiting.timer === 0) write();
      else setRenderCount((renderCount) => renderCount + 1);
    },
  };
}
