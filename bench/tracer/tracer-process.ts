import { setTimeout as sleep } from 'node:timers/promises';
import { CONTENDERS, type Setting, SPANS_PER_TRACE } from './contenders';

export interface TracerJob extends Setting {
  readonly name: keyof typeof CONTENDERS;
  readonly warmUpTraces: number;
  readonly traces: number;
}

const TRACES_PER_TURN = 100;
/** The loop is run again with no tracer, for a quarter of its length. */
const IDLE_SHARE = 4;

/** One tracer, alone in its process. Prints the CPU per span in microseconds, all threads counted. */
async function run(job: TracerJob): Promise<void> {
  const contender = CONTENDERS[job.name](job);
  async function makeTraces(count: number, trace = contender.trace): Promise<void> {
    for (let serial = 1; serial <= count; serial++) {
      trace(serial);
      // Lets the tracer send, and the sink keep up.
      if (serial % TRACES_PER_TURN === 0) await sleep(job.sampled ? 3 : 0);
    }
  }

  await makeTraces(job.warmUpTraces);
  const before = process.cpuUsage();
  await makeTraces(job.traces);
  await contender.close();
  const { user, system } = process.cpuUsage(before);

  // The pauses cost CPU too, which is no tracer's.
  const idleSince = process.cpuUsage();
  await makeTraces(job.traces / IDLE_SHARE, () => {});
  const idle = process.cpuUsage(idleSince);
  console.log(
    (user + system - (idle.user + idle.system) * IDLE_SHARE) / (job.traces * SPANS_PER_TRACE),
  );
}

void run(JSON.parse(process.argv[2]));
