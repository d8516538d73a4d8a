import { type Source, Statement } from './statement';

/**
 * What the store held at one moment. All rows of an insert have one `arrived`, the time when it began,
 * and inserts commit in any order. So a snapshot lists the latest inserts that it saw:
 *
 *     began       10  20  30  40  50
 *     committed   yes yes yes no  yes        { floorUs: 25, arrivalsUs: [30, 50] }
 */
export interface Snapshot {
  /** Whatever began earlier is taken to have been there. */
  readonly floorUs: number;
  /** In ascending order. */
  readonly arrivalsUs: readonly number[];
}

interface Insert {
  readonly arrivedUs: number;
  readonly spanCount: number;
}

/** Twice as long as an insert may run, which allows for replication and for clocks that differ. */
const HORIZON_US = 120_000_000;

const ARRIVED_US = 'toUnixTimestamp64Micro(arrived)';

/** Also gives how many spans of each listed insert were there. */
export async function takeSnapshot(
  source: Source,
  maxListed: number,
): Promise<{ snapshot: Snapshot; spanCounts: number[] }> {
  const isRecent = `arrived >= (SELECT max(arrived) FROM spans) - toIntervalMicrosecond(${HORIZON_US})`;
  const inserts = (await latestInserts(new Statement(source), isRecent, maxListed)).reverse();
  const arrivalsUs = inserts.map(({ arrivedUs }) => arrivedUs);
  const floorUs =
    inserts.length === maxListed
      ? arrivalsUs[0]
      : Math.max(0, (arrivalsUs.at(-1) ?? 0) - HORIZON_US);
  return {
    snapshot: { floorUs, arrivalsUs },
    spanCounts: inserts.map(({ spanCount }) => spanCount),
  };
}

/** The latest first. */
export function latestInserts(
  statement: Statement,
  where: string,
  limit: number,
): Promise<Insert[]> {
  return statement.rows(
    `SELECT ${ARRIVED_US} AS arrivedUs, count() AS spanCount FROM spans WHERE ${where}
    GROUP BY arrived ORDER BY arrived DESC LIMIT ${limit}`,
  );
}

export function isInSnapshot(statement: Statement, { floorUs, arrivalsUs }: Snapshot): string {
  return `(arrived < ${timeOf(floorUs)} OR ${isOfInserts(statement, arrivalsUs)})`;
}

export function isOfInserts(statement: Statement, arrivalsUs: readonly number[]): string {
  if (arrivalsUs.length === 0) return 'false';
  const [first, last] = [Math.min(...arrivalsUs), Math.max(...arrivalsUs)];
  return `(arrived BETWEEN ${timeOf(first)} AND ${timeOf(last)}
    AND ${ARRIVED_US} IN ${statement.bind(arrivalsUs, 'Array(Int64)')})`;
}

export function timeOf(us: number): string {
  return `fromUnixTimestamp64Micro(toInt64(${BigInt(us)}), 'UTC')`;
}
