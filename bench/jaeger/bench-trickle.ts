import { setTimeout as sleep } from 'node:timers/promises';
import { type Message, post, postAll, readBack, spansIn, toRequest } from '../ingest/load';
import { hoursAgoNs, Workload } from '../ingest/workload';
import { alternate, sized } from '../report';
import { CONTENDER_NAMES, CONTENDERS, type Server } from '../servers/contenders';
import { cpuSeconds, diskBytes, settle } from '../servers/usage';
import { printComparison } from './comparison';

/** An hour's, which are sent one after the other without the waits. */
const TRACES = 3600;
/** More, which are sent in real time. */
const TIMED_SECONDS = sized(30, 5);
/** Spanline's longer rollup intervals are summed by then. */
const SETTLE_MS = 11_000;

export async function benchTrickle(): Promise<void> {
  const workload = new Workload(hoursAgoNs(2), 1e9);
  const traces = Array.from({ length: TRACES + TIMED_SECONDS }, () =>
    // Each service sends its part of the trace by itself.
    Array.from(workload.batches(1), (batch) => toRequest(batch, workload)),
  );
  const results = await alternate(1, CONTENDER_NAMES, async (name) =>
    measure(await CONTENDERS[name](), traces),
  );
  printComparison('A trickle of one trace a second', results, [
    { name: 'Disk a span, bytes', figure: (each) => each.diskBytes, digits: 1 },
    { name: 'CPU, % of a core', figure: (each) => each.busyShare * 100, digits: 2 },
    { name: 'CPU when idle, % of a core', figure: (each) => each.idleShare * 100, digits: 2 },
  ]);
}

async function measure(
  server: Server,
  traces: Message[][],
): Promise<{ diskBytes: number; busyShare: number; idleShare: number }> {
  const shareDuring = async (everySecond: (second: number) => Promise<void>): Promise<number> => {
    const before = cpuSeconds(server.pid);
    for (let second = 0; second < TIMED_SECONDS; second++) {
      await Promise.all([everySecond(second), sleep(1000)]);
    }
    return (cpuSeconds(server.pid) - before) / TIMED_SECONDS;
  };
  await postAll(server, traces.slice(0, TRACES).flat(), 1);
  await sleep(SETTLE_MS);
  await settle(server.pid);
  const busyShare = await shareDuring(async (second) => {
    for (const request of traces[TRACES + second]) await post(server, request);
  });
  const idleShare = await shareDuring(async () => {});
  const stored = spansIn(traces.flat()) * (await readBack(server, traces.flat()));
  await server.stop();
  return { diskBytes: diskBytes(server.folder) / stored, busyShare, idleShare };
}
