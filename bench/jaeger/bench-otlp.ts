import { type Message, paced, post, postAll, readBack, spansIn, toRequest } from '../ingest/load';
import { hoursAgoNs, Workload } from '../ingest/workload';
import { alternate, sized } from '../report';
import { CONTENDER_NAMES, CONTENDERS, type Server } from '../servers/contenders';
import { cpuSeconds, diskBytes, type PeakMemory, peakMemoryDuring, settle } from '../servers/usage';
import { printComparison } from './comparison';
import {
  type Landmark,
  type Latencies,
  landmarkOf,
  latenciesOf,
  QUESTION_NAMES,
  scattered,
} from './latency';

const ROUNDS = sized(3, 1);
const SPANS = sized(1_000_000, 200_000);
/** While queries are timed. Each of the servers keeps up with it. */
const BACKGROUND_SPANS_PER_SECOND = 4000;
const BACKGROUND_SPANS = 200_000;

interface Result extends PeakMemory {
  readonly cpuUs: number;
  readonly perSecond: number;
  readonly readBack: number;
  readonly diskBytes: number;
  readonly atRest: Latencies;
  readonly duringIngest: Latencies;
}

/** Fills each server by OTLP, and then asks it questions. */
export async function benchOtlp(): Promise<void> {
  const workload = new Workload(hoursAgoNs(1));
  const landmarks: Landmark[] = [];
  const requests = Array.from(workload.batches(SPANS), (batch) => {
    landmarks.push(landmarkOf(batch[0]));
    return toRequest(batch, workload);
  });
  const later = Array.from(workload.batches(BACKGROUND_SPANS), (each) => toRequest(each, workload));

  const results = await alternate(ROUNDS, CONTENDER_NAMES, async (name) =>
    measure(await CONTENDERS[name](), requests, later, landmarks),
  );
  printComparison(`OTLP: ${SPANS.toLocaleString('en')} spans`, results, [
    { name: 'CPU a span, µs', figure: (each) => each.cpuUs, digits: 1 },
    {
      name: 'Thousands a second',
      figure: (each) => each.perSecond / 1000,
      digits: 1,
      moreIsBetter: true,
    },
    { name: 'Disk a span, bytes', figure: (each) => each.diskBytes, digits: 1 },
    { name: 'Peak memory, MB', figure: (each) => each.residentBytes / 1e6, digits: 0 },
    { name: 'Without mapped files', figure: (each) => each.ownBytes / 1e6, digits: 0 },
    { name: 'Read back, %', figure: (each) => each.readBack * 100, digits: 1, moreIsBetter: true },
  ]);
  const states = { atRest: 'at rest', duringIngest: 'during ingest' };
  for (const state of ['atRest', 'duringIngest'] as const) {
    printComparison(
      `Queries ${states[state]}: milliseconds over HTTP`,
      results,
      QUESTION_NAMES.map((name) => ({ name, figure: (each) => each[state][name], digits: 2 })),
    );
  }
}

async function measure(
  server: Server,
  requests: readonly Message[],
  later: readonly Message[],
  landmarks: readonly Landmark[],
): Promise<Result> {
  const cpuBefore = cpuSeconds(server.pid);
  const startMs = performance.now();
  let seconds = 0;
  const memory = await peakMemoryDuring(server.pid, async () => {
    await postAll(server, requests);
    seconds = (performance.now() - startMs) / 1000;
    await settle(server.pid);
  });
  const cpuUs = (cpuSeconds(server.pid) - cpuBefore) * 1e6;
  const share = await readBack(server, requests);
  const stored = spansIn(requests) * share;

  const asked = scattered(landmarks);
  const atRest = await latenciesOf(server, asked);
  const duringIngest = await duringLoad(server, later, () => latenciesOf(server, asked));
  await settle(server.pid);
  const allStored = await server.storedSpans();
  await server.stop();
  return {
    ...memory,
    cpuUs: cpuUs / stored,
    perSecond: stored / seconds,
    readBack: share,
    diskBytes: diskBytes(server.folder) / allStored,
    atRest,
    duringIngest,
  };
}

async function duringLoad<Answer>(
  server: Server,
  requests: readonly Message[],
  work: () => Promise<Answer>,
): Promise<Answer> {
  let isDone = false;
  const load = async (): Promise<void> => {
    for await (const request of paced(requests, BACKGROUND_SPANS_PER_SECOND)) {
      if (isDone) return;
      await post(server, request);
    }
    throw new Error('The load ended before the queries did.');
  };
  const working = work().finally(() => {
    isDone = true;
  });
  return (await Promise.all([working, load()]))[0];
}
