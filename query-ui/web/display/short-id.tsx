import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { shortTraceId } from '../../../proto/ids';

export const SHORT_ID_LENGTH = 8;
const MAX_REMEMBERED = 1000;

/** No store can look up the start of an id, so this tab remembers what it has shortened. Oldest first. */
const shownIds = new Set<string>();

export function shortIdOf(traceId: string): string {
  return shortTraceId(traceId).slice(0, SHORT_ID_LENGTH);
}

export function ShortId({ traceId }: { traceId: string }): JSX.Element {
  const id = shortTraceId(traceId);
  useLayoutEffect(() => {
    shownIds.delete(id);
    shownIds.add(id);
    const [oldest] = shownIds;
    if (shownIds.size > MAX_REMEMBERED) shownIds.delete(oldest);
  }, [id]);
  return <code title={id}>{shortIdOf(id)}</code>;
}

/** The last to be shown first. */
export function shownIdsStartingWith(digits: string): string[] {
  return [...shownIds].filter((id) => id.startsWith(digits)).reverse();
}
