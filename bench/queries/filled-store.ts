import { setTimeout as sleep } from 'node:timers/promises';
import { type Message, postAll, toRequest } from '../ingest/load';
import { GRAPH_EDGES, Workload } from '../ingest/workload';
import { timeMs } from '../servers/ask';
import { type Server, startSpanline } from '../servers/contenders';
import { type PeakMemory, peakMemoryDuring } from '../servers/usage';

export const DAY_MS = 86_400_000;
export const SPANS_PER_TRACE = 12;
/** Each service is deployed once in the day. */
const DEPLOYS = 20;
/** Long enough for the rollups' longer intervals to be summed. */
export const SETTLE_MS = 15_000;

export interface FilledStore {
  readonly server: Server;
  readonly memory: PeakMemory;
  /** From all over the store. */
  readonly traceIds: string[];
  /** Values of `request.id`, each on one span. */
  readonly rareValues: string[];
}

/** A server that has taken this many spans, spread over the day that ends at `endMs`. */
export async function fillStore(
  spanCount: number,
  endMs: number,
  { flags, connections }: { flags?: string[]; connections?: number } = {},
): Promise<FilledStore> {
  const server = await startSpanline(flags);
  const traceEveryNs = Math.floor((DAY_MS * 1e6 * SPANS_PER_TRACE) / spanCount);
  const deployEveryNs = (DAY_MS * 1e6) / (DEPLOYS + 0.5);
  const workload = new Workload(
    BigInt(endMs - DAY_MS) * 1_000_000n,
    traceEveryNs,
    undefined,
    deployEveryNs,
  );
  const rareValues: string[] = [];
  function* requests(): Generator<Message> {
    for (const batch of workload.batches(spanCount)) {
      rareValues.push(String(batch[0].attributes.find(({ key }) => key === 'request.id')?.value));
      yield toRequest(batch, workload);
    }
  }
  const memory = await peakMemoryDuring(server.pid, async () => {
    await postAll(server, requests(), connections);
    await sleep(SETTLE_MS);
  });
  return { server, memory, traceIds: [...workload.probes], rareValues };
}

interface Question {
  path(store: FilledStore, round: number): string;
  /** The list in the answer, and how long it must be. */
  readonly expects: [string, number];
}

export function questions(endMs: number): Record<string, Question> {
  const day = `start=${(endMs - DAY_MS) * 1000}&end=${endMs * 1000}`;
  const search = (query: string): string => `/api/search?q=${encodeURIComponent(query)}`;
  // A different one each round, from anywhere in the store.
  const pick = (list: string[], round: number): string => list[(round * 7919) % list.length];
  const service = (round: number): string => `service-${round % 20}`;
  return {
    'A trace by id': {
      path: ({ traceIds }, round) => `/api/traces/${pick(traceIds, round)}`,
      expects: ['data', 1],
    },
    'Newest 20 of a service': {
      path: (_, round) => search(`service=${service(round)}`),
      expects: ['traces', 20],
    },
    'Newest 20 with a common tag': {
      path: (_, round) => search(`db.shard=${round % 16}`),
      expects: ['traces', 20],
    },
    'A tag on one span': {
      path: ({ rareValues }, round) => search(`request.id=${pick(rareValues, round)}`),
      expects: ['traces', 1],
    },
    "A day's graph": { path: () => `/api/graph?${day}`, expects: ['edges', GRAPH_EDGES] },
    "A day's graph of an environment": {
      path: () => `/api/graph?${day}&environment=production`,
      expects: ['edges', GRAPH_EDGES],
    },
    "A day's regressions, in 20 deploys": {
      path: () => `/api/regressions?${day}`,
      expects: ['deploys', DEPLOYS],
    },
    "A day's chart of a service": {
      path: (_, round) => `/api/charts?${day}&service=${service(round)}`,
      expects: ['series', 1],
    },
    "A day's chart of its 16 operations": {
      path: (_, round) => `/api/charts?${day}&service=${service(round)}&by=operation`,
      expects: ['series', 16],
    },
    "A day's chart of all 20 services": {
      path: () => `/api/charts?${day}`,
      expects: ['series', 20],
    },
  };
}

export function timeQuestion(
  store: FilledStore,
  question: Question,
  round: number,
): Promise<number> {
  return timeMs(store.server.url(16686, question.path(store, round)), question.expects);
}
