import { setTimeout as sleep } from 'node:timers/promises';
import { type Message, postAll, toRequest } from '../ingest/load';
import { Workload } from '../ingest/workload';
import { type Server, startSpanline } from '../servers/contenders';
import { type PeakMemory, peakMemoryDuring } from '../servers/usage';

export const DAY_MS = 86_400_000;
const SPANS_PER_TRACE = 12;
/** Long enough for the rollups' longer stretches to be summed. */
const SETTLE_MS = 15_000;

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
  const workload = new Workload(BigInt(endMs - DAY_MS) * 1_000_000n, traceEveryNs);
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
