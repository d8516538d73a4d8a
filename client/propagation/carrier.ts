import type { TextCarrier } from './codec';
import type { HeaderChanges } from './header-merger';

/** A `Map`, or the `Headers` of `fetch`. */
export function isCollection(carrier: TextCarrier): carrier is TextCarrier & Map<string, unknown> {
  return typeof carrier?.set === 'function' && typeof carrier.entries === 'function';
}

export function namesIn(carrier: TextCarrier): string[] {
  return isCollection(carrier)
    ? Array.from(carrier.entries(), ([name]) => String(name))
    : Object.keys(carrier);
}

export function entriesOf(carrier: TextCarrier): [string, unknown][] {
  return isCollection(carrier)
    ? Array.from(carrier.entries(), ([name, value]) => [String(name), value])
    : Object.entries(carrier);
}

/** Removes each changed header, however the carrier spells it, unless it will be overwritten. */
export function removeChanged(carrier: TextCarrier, changes: HeaderChanges): void {
  const changed = new Set(Array.from(changes.keys(), (name) => name.toLowerCase()));
  for (const name of namesIn(carrier)) {
    if (!changed.has(name.toLowerCase()) || changes.get(name) !== undefined) continue;
    if (isCollection(carrier)) carrier.delete(name);
    else delete carrier[name];
  }
}

export function applyChanges(carrier: TextCarrier, changes: HeaderChanges): void {
  removeChanged(carrier, changes);
  for (const [name, value] of changes) {
    if (value === undefined) continue;
    if (isCollection(carrier)) carrier.set(name, value);
    else carrier[name] = value;
  }
}
