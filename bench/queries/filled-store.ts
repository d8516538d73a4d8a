import { setTimeout as sleep } from 'node:timers/promises';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { Spanline, temporaryFolder } from '../../test/support/spanline';
import { Workload } from '../ingest/workload';

export const DAY_MS = 86_400_000;
/** ClickHouse takes a few inserts a second, so it needs many senders at once to be kept busy. */
const CONNECTIONS = 48;
const SPANS_PER_TRACE = 12;
/** Long enough for the rollups' longer stretches to be summed. */
const SETTLE_MS = 15_000;

export interface FilledStore {
  readonly server: Spanline;
  readonly data: string;
  /** From all over the store. */
  readonly traceIds: string[];
  /** Values of `request.id`, each on one span. */
  readonly rareValues: string[];
}

/** A server that has taken this many spans, spread over the day that ends at `endMs`. */
export async function fillStore(
  spanCount: number,
  endMs: number,
  flags: string[] = [],
): Promise<FilledStore> {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data, ...flags]);
  const traceEveryNs = Math.floor((DAY_MS * 1e6 * SPANS_PER_TRACE) / spanCount);
  const workload = new Workload(BigInt(endMs - DAY_MS) * 1_000_000n, traceEveryNs);
  const batches = workload.batches(spanCount);
  const rareValues: string[] = [];
  const connection = async (): Promise<void> => {
    for (const batch of batches) {
      rareValues.push(String(batch[0].attributes.find(({ key }) => key === 'request.id')?.value));
      const response = await fetch(server.url(4318, '/v1/traces'), {
        method: 'POST',
        headers: { 'content-type': 'application/x-protobuf' },
        body: Buffer.from(encodeOtlpProtobuf(batch)),
      });
      if (!response.ok) throw new Error(`A batch was refused: ${await response.text()}`);
      await response.arrayBuffer();
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  await sleep(SETTLE_MS);
  return { server, data, traceIds: [...workload.probes.keys()], rareValues };
}
