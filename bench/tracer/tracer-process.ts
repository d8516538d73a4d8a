import { setTimeout as sleep } from 'node:timers/promises';
import { CONTENDERS, type Setting, SPANS_PER_TRACE } from './contenders';

export interface TracerJob extends Setting {
  readonly name: keyof typeof CONTENDERS;
  readonly warmUpTraces: number;
  readonly traces: number;
}

const TRACES_PER_TURN = 100;

/** One tracer, alone in its process. Prints the CPU per span in microseconds, all threads counted. */
async function run(job: TracerJob): Promise<void> {
  const contender = CONTENDERS[job.name](job);
  async function makeTraces(count: number): Promise<void> {
    for (let serial = 1; serial <= count; serial++) {
      contender.trace(serial);
      // Lets the tracer send, and the sink keep up. Sleep costs no CPU to speak of.
      if (serial % TRACES_PER_TURN === 0) await sleep(job.sampled ? 3 : 0);
    }
  }

  await makeTraces(job.warmUpTraces);
  const before = process.cpuUsage();
  await makeTraces(job.traces);
  await contender.close();
  const { user, system } = process.cpuUsage(before);
  console.log((user + system) / (job.traces * SPANS_PER_TRACE));
}

void run(JSON.parse(process.argv[2]));
