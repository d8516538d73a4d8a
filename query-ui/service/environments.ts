import { compare } from '../../analysis/adjusters/span-lists';
import { groupByKey, sumOf } from '../../analysis/aggregate';
import { formatCount } from '../../analysis/format';
import { OTHERS } from '../../analysis/graph/chart-types';
import type { EnvironmentsAnswer } from '../../analysis/query-api/answers';
import { minutesOf } from './charts';
import type { QueryScope, TimeRange } from './request-context';

const MAX_LISTED = 200;
/** One step for all time. It is a multiple of the rollups' longest interval, so those are read. */
const STEP_MINUTES = 360 * 2 ** 20;

/** By default it covers all that is counted. */
export async function environments(
  { reader, options }: QueryScope,
  { startUs = 0, endUs }: TimeRange,
): Promise<EnvironmentsAnswer> {
  const windows = [minutesOf({ startUs, endUs })];
  const { counts, isCut } = await reader.versions({ windows, stepMinutes: STEP_MINUTES }, options);
  const all = [...groupByKey(counts, ({ environment }) => environment)]
    .map(([name, own]) => ({
      name,
      spanCount: sumOf(own, ({ spans }) => spans),
      serviceCount: new Set(own.map(({ service }) => service)).size,
    }))
    .sort((a, b) => b.spanCount - a.spanCount || compare(a.name, b.name));
  const [beforeUpgrade, others] = ['', OTHERS].map((key) => all.find(({ name }) => name === key));
  const named = all.filter((each) => each !== beforeUpgrade && each !== others);
  const notes = [
    beforeUpgrade &&
      `Left out: ${formatCount(beforeUpgrade.spanCount, 'span')} from before Spanline was upgraded to count by environment.`,
    (others || named.length > MAX_LISTED) &&
      'There are too many environments to list each. The least busy are left out.',
    isCut && 'There are too many services and versions to read them all. Narrow the time range.',
  ].filter((note) => typeof note === 'string');
  return { environments: named.slice(0, MAX_LISTED), notes };
}
