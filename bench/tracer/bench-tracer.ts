import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { alternate, median, printTable, spread } from '../report';
import { CONTENDERS, SPANS_PER_TRACE } from './contenders';
import { SpanSink } from './span-sink';
import type { TracerJob } from './tracer-process';

const ROUNDS = 5;
const SIZE = { warmUpTraces: 10_000, traces: 50_000 };

type Name = TracerJob['name'];

export async function benchTracer(): Promise<void> {
  const names = Object.keys(CONTENDERS) as Name[];
  const results = await alternate(ROUNDS, names, (name) => measure(name, true));
  const cpuOf = (name: Name): number[] => results[name].map(({ cpuUs }) => cpuUs);
  printTable(`Tracer: a sampled span with 5 tags, from start to bytes sent (${ROUNDS} rounds)`, [
    ['', 'CPU, µs', 'against Spanline', 'arrived, least'],
    ...names.map((name) => [
      name,
      spread(cpuOf(name), 2),
      `${(median(cpuOf(name)) / median(cpuOf('Spanline'))).toFixed(1)} ×`,
      `${Math.min(...results[name].map(({ arrived }) => arrived * 100)).toFixed(2)}%`,
    ]),
  ]);
}

async function measure(name: Name, sampled: boolean): Promise<{ cpuUs: number; arrived: number }> {
  const sink = await SpanSink.open();
  const job: TracerJob = { name, sampled, udpPort: sink.udpPort, ...SIZE };
  const script = join(__dirname, 'tracer-process.js');
  const { stdout } = await promisify(execFile)(process.execPath, [
    script,
    JSON.stringify(job),
  ]).finally(() => sink.close());
  const made = (job.warmUpTraces + job.traces) * SPANS_PER_TRACE;
  return { cpuUs: Number(stdout), arrived: sink.spans / made };
}
