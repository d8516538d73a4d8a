import { ContinuationError } from '../../store';
import type { BlockKey } from './block-queue';
import type { Place } from './candidates';
import type { Mark } from './mark';

/** So that a continuation fits into a URL. */
export const MAX_CARRIED_PLACES = 64;

/** How far a search has come. */
export interface Progress {
  readonly mark: Mark;
  /** This place and all before it have been dealt with. */
  readonly after?: Place;
  /** Without it, the blocks are read again from the first that reaches behind `after`. */
  readonly scan?: {
    /** The first block that has not been read, if one is left. */
    readonly next?: BlockKey;
    /** What those before it have offered. */
    readonly places: readonly Place[];
    /** Whether they offered more, all of it behind the last of these. */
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

const isPlace = record({ rank: integer, traceId });
const isMark = record({
  segment: count,
  lastBlockId: count,
  tail: optional(
    record({ spanCount: count, firstTraceId: traceId, firstHash: count, digest: count }),
  ),
});
const isProgress = record({
  mark: isMark,
  after: optional(isPlace),
  scan: optional(
    record({
      next: optional(record({ bound: integer, segment: count, id: count })),
      places: (value) =>
        Array.isArray(value) && value.length <= MAX_CARRIED_PLACES && value.every(isPlace),
      hasMore: (value) => typeof value === 'boolean',
    }),
  ),
});

export function parseProgress(text: string): Progress {
  return parse(text, isProgress) as Progress;
}

export function parseMark(text: string): Mark {
  return parse(text, isMark) as Mark;
}

function parse(text: string, isValid: Check): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (isValid(value)) return value;
  } catch {}
  throw new ContinuationError('This store did not give out that continuation or position.');
}
