import type { Chart, ChartQuery, Edge, Minutes } from '../../charts/chart-reader';
import type { StoreListener } from '../../store-events';

export class RollupReader {
  constructor(_dataFolder: string, _report: StoreListener) {}

  graph(_minutes: Minutes): Edge[] {
    return [];
  }

  chart(_query: ChartQuery): Chart {
    return { series: [], seriesLeftOut: 0 };
  }

  close(): void {}
}
