import { setTimeout as sleep } from 'node:timers/promises';
import { type Message, readBack, sendAll, spansIn, toDatagrams } from '../ingest/load';
import { hoursAgoNs, Workload } from '../ingest/workload';
import { alternate, sized } from '../report';
import { CONTENDER_NAMES, CONTENDERS, type Contender } from '../servers/contenders';
import { cpuSeconds, diskBytes, settle } from '../servers/usage';
import { printComparison } from './comparison';

const ROUNDS = sized(3, 1);
const STEP_SECONDS = sized(5, 3);
/** A server that needs longer than this after the last datagram has only been filling its buffers. */
const GRACE_MS = 1000;
const FIRST_RATE = 20_000;
const MAX_RATE = 300_000;
/** The search ends when a rate that failed is this close above one that held. */
const PRECISION = sized(1.1, 1.5);
const COST_SPANS = sized(500_000, 100_000);
/** Of the highest rate, at which the cost is measured. */
const COST_SHARE = 0.6;

export async function benchUdp(): Promise<void> {
  const workload = new Workload(hoursAgoNs(1));
  const datagrams = Array.from(workload.batches(MAX_RATE * STEP_SECONDS), (batch) =>
    toDatagrams(batch, workload),
  ).flat();

  const lastRates = new Map<Contender, number>();
  const results = await alternate(ROUNDS, CONTENDER_NAMES, async (name) => {
    const holds = (rate: number): Promise<boolean> =>
      keepsUp(name, firstOf(datagrams, rate * STEP_SECONDS), rate);
    const last = lastRates.get(name);
    const rate = await highestRate(holds, last ?? FIRST_RATE, last ? PRECISION : 2);
    lastRates.set(name, rate);
    return { rate, ...(await costOf(name, firstOf(datagrams, COST_SPANS), rate * COST_SHARE)) };
  });
  printComparison(`UDP: ${COST_SPANS.toLocaleString('en')} spans`, results, [
    { name: 'CPU a span, µs', figure: (each) => each.cpuUs, digits: 1 },
    { name: 'Disk a span, bytes', figure: (each) => each.diskBytes, digits: 1 },
    { name: 'Read back, %', figure: (each) => each.readBack * 100, digits: 1, moreIsBetter: true },
    {
      name: 'Highest rate with no loss, thousands',
      figure: (each) => each.rate / 1000,
      digits: 1,
      moreIsBetter: true,
    },
  ]);
}

/** Goes up or down by `factor` until it has a rate on either side, and then halves the gap. */
async function highestRate(
  holds: (rate: number) => Promise<boolean>,
  first: number,
  factor: number,
): Promise<number> {
  let [held, failed] = [0, Number.POSITIVE_INFINITY];
  for (let rate = first; failed > held * PRECISION * 1.001 && held < MAX_RATE; ) {
    if (rate < 100) throw new Error('It loses spans at any rate.');
    if (await holds(rate)) held = rate;
    else failed = rate;
    if (held === 0) rate = failed / factor;
    else rate = Math.min(MAX_RATE, held * factor, Math.sqrt(held * failed));
  }
  return held;
}

async function keepsUp(name: Contender, datagrams: Message[], rate: number): Promise<boolean> {
  const server = await CONTENDERS[name]();
  const dueMs = performance.now() + (spansIn(datagrams) / rate) * 1000 + GRACE_MS;
  await sendAll(server, datagrams, rate);
  await sleep(dueMs - performance.now());
  const hasAll = (await server.storedSpans()) === spansIn(datagrams);
  const isWhole = hasAll && (await readBack(server, datagrams)) === 1;
  await server.stop('SIGKILL');
  return isWhole;
}

async function costOf(
  name: Contender,
  datagrams: Message[],
  rate: number,
): Promise<{ cpuUs: number; diskBytes: number; readBack: number }> {
  const server = await CONTENDERS[name]();
  const cpuBefore = cpuSeconds(server.pid);
  await sendAll(server, datagrams, rate);
  await settle(server.pid);
  const cpuUs = (cpuSeconds(server.pid) - cpuBefore) * 1e6;
  const share = await readBack(server, datagrams);
  await server.stop();
  const stored = spansIn(datagrams) * share;
  return { cpuUs: cpuUs / stored, diskBytes: diskBytes(server.folder) / stored, readBack: share };
}

function firstOf(datagrams: readonly Message[], spanCount: number): Message[] {
  let left = spanCount;
  return datagrams.filter((datagram) => {
    left -= datagram.spanCount;
    return left >= 0;
  });
}
