import { MINUTE_US, type Minutes } from '../../../analysis/graph/chart-types';
import { SPAN_KIND_NAMES, type SpanKind } from '../../../proto/span';
import { ApiError, quoted } from '../api-error';
import { integer } from '../parameters';

export const DAY_MINUTES = 24 * 60;
export const MAX_SERIES = 1000;
const MAX_POINTS = 11_000;
/** Of all series together. */
const MAX_VALUES = 300_000;
const LAST_MINUTE = Math.floor(Number.MAX_SAFE_INTEGER / MINUTE_US);
const KIND_NAMES = ['unspecified', ...SPAN_KIND_NAMES.slice(1)];

/** The minutes that a window touches. Both of its ends are inclusive, as in a search. */
export function minutesOf(fromUs: number, toUs: number): Minutes {
  const minuteOf = (us: number): number =>
    Math.max(0, Math.min(LAST_MINUTE, Math.floor(us / MINUTE_US)));
  return { fromMinute: minuteOf(fromUs), toMinute: minuteOf(toUs) + 1 };
}

/** From `start` and `end`, in microseconds. */
export function windowOf(parameters: URLSearchParams, defaultMinutes: number): Minutes {
  const toUs = integer(parameters, 'end') ?? Date.now() * 1000;
  const fromUs = integer(parameters, 'start') ?? toUs - defaultMinutes * MINUTE_US;
  if (fromUs > toUs) throw new ApiError(400, 'start must not be after end');
  return minutesOf(fromUs, toUs);
}

export function positive(parameters: URLSearchParams, name: string): number | undefined {
  const number = integer(parameters, name);
  if (number === undefined || number > 0) return number;
  throw new ApiError(400, `${name} must be more than 0, not ${number}`);
}

/** Undefined if the parameter is not there. */
export function listOf(parameters: URLSearchParams, name: string): string[] | undefined {
  const values = parameters.getAll(name).filter(Boolean);
  return values.length > 0 ? values : undefined;
}

export function kindsOf(parameters: URLSearchParams, name: string): SpanKind[] | undefined {
  return listOf(parameters, name)?.map((text) => {
    const kind = KIND_NAMES.indexOf(text);
    if (kind >= 0) return kind as SpanKind;
    throw new ApiError(400, `${name} must be one of ${KIND_NAMES.join(', ')}, not ${quoted(text)}`);
  });
}

/** How many series of this length an answer may have. */
export function seriesThatFit(pointCount: number, wanted: number): number {
  if (pointCount <= MAX_POINTS) return Math.min(wanted, Math.floor(MAX_VALUES / pointCount));
  throw new ApiError(
    400,
    `that would be ${pointCount} points, and the most is ${MAX_POINTS}; raise step`,
  );
}
