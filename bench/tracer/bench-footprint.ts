import { alternate, median, outputOf, printTable, sized, spread } from '../report';
import type { HeapReading } from './heap-process';
import { SpanSink } from './span-sink';

const LOAD_ROUNDS = sized(21, 5);
const PACKAGES = ['spanline', 'jaeger-client'] as const;

export async function benchLoadTime(): Promise<void> {
  const results = await alternate(LOAD_ROUNDS, PACKAGES, (name) =>
    outputOf<number>([`${__dirname}/load-process.js`, name]),
  );
  printTable(`Load time: require, in a new process (${LOAD_ROUNDS} rounds)`, [
    ['', 'ms', "of jaeger-client's"],
    ...PACKAGES.map((name) => [
      name,
      spread(results[name], 1),
      (median(results[name]) / median(results['jaeger-client'])).toFixed(2),
    ]),
  ]);
}

export async function benchHeap(): Promise<void> {
  // Ports at which something did listen, and now nothing does.
  const sink = await SpanSink.open();
  const { destination } = sink;
  await sink.close();
  const readings = await outputOf<HeapReading[]>([
    '--expose-gc',
    `${__dirname}/heap-process.js`,
    JSON.stringify(destination),
  ]);
  const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);
  printTable('Memory after garbage collection, with the agent down', [
    ['sampled spans', 'heap, MB', 'buffers, MB'],
    ...readings.map(({ spans, heapUsed, arrayBuffers }) => [
      spans.toLocaleString('en'),
      megabytes(heapUsed),
      megabytes(arrayBuffers),
    ]),
  ]);
}
