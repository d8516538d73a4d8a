import { alternate, median, outputOf, percent, printTable, sized, spread } from '../report';
import { CONTENDERS, SPANS_PER_TRACE } from './contenders';
import { SpanSink } from './span-sink';
import type { TracerJob } from './tracer-process';

const ROUNDS = sized(5, 1);
/** The warm-up is long enough for the JIT to finish, in the code that runs once a batch too. */
const SIZE = { warmUpTraces: 60_000, traces: sized(100_000, 40_000) };

type Name = TracerJob['name'];

export async function benchTracer(sampled: boolean): Promise<void> {
  const names = (Object.keys(CONTENDERS) as Name[]).filter(
    (name) => sampled || name !== 'Spanline, OpenTelemetry, OTLP',
  );
  const results = await alternate(ROUNDS, names, (name) => measure(name, sampled));
  const cpuOf = (name: Name): number[] => results[name].map(({ cpuUs }) => cpuUs);
  const peerOf = (name: Name): Name =>
    name.includes('OpenTelemetry') ? 'OpenTelemetry SDK, OTLP' : 'jaeger-client, UDP';
  const subject = sampled
    ? 'a sampled span with 5 tags, from start to bytes sent'
    : 'a span that is not sampled';
  printTable(`Tracer: ${subject} (${ROUNDS} rounds)`, [
    ['', 'CPU, µs', 'cheaper than its peer', 'arrived, least'],
    ...names.map((name) => [
      name,
      spread(cpuOf(name), 2),
      name === peerOf(name)
        ? ''
        : `${(median(cpuOf(peerOf(name))) / median(cpuOf(name))).toFixed(1)} ×`,
      percent(Math.min(...results[name].map(({ arrived }) => arrived))),
    ]),
  ]);
}

async function measure(name: Name, sampled: boolean): Promise<{ cpuUs: number; arrived: number }> {
  const sink = await SpanSink.open();
  const job: TracerJob = { name, sampled, ...sink.destination, ...SIZE };
  const cpuUs = await outputOf<number>([
    `${__dirname}/tracer-process.js`,
    JSON.stringify(job),
  ]).finally(() => sink.close());
  const made = (job.warmUpTraces + job.traces) * SPANS_PER_TRACE;
  return { cpuUs, arrived: sink.spans / made };
}
