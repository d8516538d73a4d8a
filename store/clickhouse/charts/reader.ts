import type { ChartReader } from '../../charts/chart-reader';
import { StoreError } from '../../store';
import type { Connection } from '../connection';

/** The result is spread into the store's reader, so its methods must be its own properties. */
export function chartReader(_connection: Connection): ChartReader {
  const missing = (): never => {
    throw new StoreError('ClickHouse has no charts yet.');
  };
  return { graph: missing, chart: missing };
}
