import type { SortKey } from '../../sort-key';
import { ContinuationError } from '../../store';
import type { BlockKey } from './block-queue';
import type { Snapshot } from './snapshot';

/** So that a continuation fits into a URL. */
export const MAX_CARRIED_KEYS = 64;

/** How far a search has come. */
export interface Progress {
  readonly snapshot: Snapshot;
  /** This key and all before it have been handled. */
  readonly after?: SortKey;
  /** Without it, the blocks are read again from the first that has keys past `after`. */
  readonly scan?: {
    /** The first block that has not been read, if one is left. */
    readonly next?: BlockKey;
    /** The candidates from the blocks before it. */
    readonly keys: readonly SortKey[];
    /** Whether those blocks had more candidates, all of which sort after the last of these. */
    readonly hasMore: boolean;
  };
}

type Check = (value: unknown) => boolean;

const integer: Check = Number.isInteger;
const count: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const traceId: Check = (value) => typeof value === 'string' && /^[0-9a-f]{32}$/.test(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const record =
  (fields: Record<string, Check>): Check =>
  (value) =>
    typeof value === 'object' &&
    value !== null &&
    Object.entries(fields).every(([name, check]) => check(Reflect.get(value, name)));

const isSortKey = record({ rank: integer, traceId });
const isSnapshot = record({
  segment: count,
  lastBlockId: count,
  tail: optional(
    record({ spanCount: count, firstTraceId: traceId, firstHash: count, digest: count }),
  ),
});
const isProgress = record({
  mark: isSnapshot,
  after: optional(isSortKey),
  scan: optional(
    record({
      next: optional(record({ bound: integer, segment: count, id: count })),
      places: (value) =>
        Array.isArray(value) && value.length <= MAX_CARRIED_KEYS && value.every(isSortKey),
      hasMore: (value) => typeof value === 'boolean',
    }),
  ),
});

/** In the released text, the snapshot is called `mark` and the keys `places`. */
export function formatProgress({ snapshot, after, scan }: Progress): string {
  const encodedScan = scan && { next: scan.next, places: scan.keys, hasMore: scan.hasMore };
  return JSON.stringify({ mark: snapshot, after, scan: encodedScan });
}

export function parseProgress(text: string): Progress {
  const { mark, after, scan } = parse(text, isProgress);
  return {
    snapshot: mark,
    after,
    scan: scan && { next: scan.next, keys: scan.places, hasMore: scan.hasMore },
  };
}

export function parseSnapshot(text: string): Snapshot {
  return parse(text, isSnapshot);
}

function parse(text: string, isValid: Check): ReturnType<typeof JSON.parse> {
  try {
    const value: unknown = JSON.parse(text);
    if (isValid(value)) return value;
  } catch {}
  throw new ContinuationError();
}
