import { setImmediate as nextTurn } from 'node:timers/promises';
import { CONTENDERS, SPANS_PER_TRACE } from './contenders';

export interface HeapReading extends NodeJS.MemoryUsage {
  readonly spans: number;
}

const READ_AT_SPANS = [1_000_000, 5_000_000, 10_000_000];

async function run(): Promise<void> {
  const contender = CONTENDERS['Spanline, OpenTracing, UDP']({
    ...JSON.parse(process.argv[2]),
    sampled: true,
  });
  const readings: HeapReading[] = [];
  let serial = 0;
  for (const spans of READ_AT_SPANS) {
    while (serial * SPANS_PER_TRACE < spans) {
      contender.trace(++serial);
      if (serial % 100 === 0) await nextTurn();
    }
    // Twice: buffers are freed by the collection after the one that finds them dead.
    gc?.();
    gc?.();
    readings.push({ spans, ...process.memoryUsage() });
  }
  console.log(JSON.stringify(readings));
  await contender.close();
}

void run();
