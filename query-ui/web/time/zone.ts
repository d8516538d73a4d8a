import { formatTime } from '../../../analysis/format';

const STORED_AS = 'spanline.tz';

/** A link's own `tz` comes first, then what was last chosen in this browser. */
export function isUtc(): boolean {
  return (new URLSearchParams(location.search).get('tz') ?? remembered()) === 'utc';
}

/** In the zone that is shown. Every view is rendered again when that changes. */
export function formatTimestamp(epochUs: number): string {
  return formatTime(epochUs, new Date(), isUtc());
}

// A browser that blocks cookies throws at any use of its storage.
export function remember(zone: 'utc' | 'local'): void {
  try {
    localStorage.setItem(STORED_AS, zone);
  } catch {}
}

function remembered(): string | null {
  try {
    return localStorage.getItem(STORED_AS);
  } catch {
    return null;
  }
}
