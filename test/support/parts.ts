import { pino } from 'pino';
import { Registry } from 'prom-client';
import { LatestFailures } from '../../service/failures/latest-failures';
import { recordRejections } from '../../service/failures/rejections';

/** A context for one part, built in the test's own process, with its log and metrics to read. */
export function testContext() {
  const lines: any[] = [];
  const metrics = new Registry();
  const log = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
  const failures = new LatestFailures();
  return {
    log,
    metrics,
    failures,
    onRejection: recordRejections({ log, metrics, failures }),
    lines,
    /** Every series by name, without the prefix: `{ 'spans_dropped_total{cause="x"}': 3 }`. */
    async series(prefix: string): Promise<Record<string, number>> {
      const samples = (await metrics.metrics())
        .split('\n')
        .filter((line) => line.startsWith(prefix));
      const pairs = samples.map((line) => line.slice(prefix.length).split(' '));
      return Object.fromEntries(pairs.map(([name, value]) => [name, Number(value)]));
    },
  };
}
