import { formatSeries } from '../../collector/span-metrics/exposition';
import { SeriesTable } from '../../collector/span-metrics/series-table';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { median, percent, printTable, sized } from '../report';
import { startSpanline } from '../servers/contenders';
import { cpuSeconds, settle } from '../servers/usage';
import { postAll, spansIn, toRequest } from './load';
import { hoursAgoNs, Workload } from './workload';

/**
 * Two runs of a server differ by more than the counting costs. So that is timed by itself, on batches
 * that have just been decoded, and set against the CPU that a warm server takes for the same batches.
 */
export async function benchSpanMetrics(): Promise<void> {
  const workload = new Workload(hoursAgoNs(1));
  const [warmUp, messages] = [100_000, sized(1_000_000, 200_000)].map((count) =>
    Array.from(workload.batches(count), (spans) => toRequest(spans, workload)),
  );
  const server = await startSpanline();
  await postAll(server, warmUp);
  await settle(server.pid);
  const before = cpuSeconds(server.pid);
  await postAll(server, messages);
  await settle(server.pid);
  const ingestUs = ((cpuSeconds(server.pid) - before) * 1e6) / spansIn(messages);
  await server.stop();

  const table = new SeriesTable(1000);
  const countingUs = median(
    messages.map(({ bytes }) => {
      const { spans } = decodeOtlpProtobuf(bytes);
      return (1000 * timeMs(() => table.add(spans))) / spans.length;
    }),
  );
  const scrapeMs = median(
    [1, 2, 3, 4, 5].map(() => timeMs(() => formatSeries(table.collect(), true))),
  );
  printTable('Span metrics', [
    ['ingest, µs a span', 'counting, µs a span', 'added', 'operations', 'a scrape, ms'],
    [
      ingestUs.toFixed(1),
      countingUs.toFixed(3),
      percent(countingUs / ingestUs),
      String(table.collect().length),
      scrapeMs.toFixed(0),
    ],
  ]);
}

function timeMs(work: () => unknown): number {
  const startMs = performance.now();
  work();
  return performance.now() - startMs;
}
