import { type Declaration, localName, onCluster } from '../schema/declarations';

/*
 * Small sums that are kept inside each part of `spans`. Unlike a view's rows, they become visible in
 * the same instant as their spans. A query that only groups so is answered from them.
 */
const PROJECTIONS = {
  /** Which inserts have been committed: see mark.ts. */
  of_inserts: 'SELECT arrived, count() GROUP BY arrived',
  /** Where in time the spans are: see windows.ts. */
  of_minutes: 'SELECT minute, count() GROUP BY minute',
  /** Where each service was last seen: see tag-texts.ts. */
  of_services: 'SELECT service, failed, count(), max((minute, trace_id)) GROUP BY service, failed',
};

const alter =
  (change: string): Declaration =>
  (place) =>
    `ALTER TABLE ${localName('spans', place)}${onCluster(place)} ${change}`;

export const SEARCH_SCHEMA: readonly Declaration[] = [
  alter(
    Object.entries(PROJECTIONS)
      .map(([name, select]) => `ADD PROJECTION IF NOT EXISTS ${name} (${select})`)
      .join(', '),
  ),
  // Or an operator's own DELETE would be refused.
  alter("MODIFY SETTING lightweight_mutation_projection_mode = 'rebuild'"),
];
