import { SpanKind, StatusCode } from '../../proto/span';
import { type Sketch, sendTrace } from '../../test/browser/send-trace';
import type { Spanline } from '../../test/support/spanline';

const SPANS_PER_REQUEST = 5000;
const CHILDREN = 10;

/** A tree in which each span calls ten others in turn, over 20 services, with four attributes each. */
export async function sendLargeTrace(
  server: Spanline,
  traceId: string,
  spanCount: number,
): Promise<void> {
  const startNs = BigInt(Date.now() - 120_000) * 1_000_000n;
  const times = [{ startTimeNs: startNs, endTimeNs: startNs + 60_000_000_000n }];
  const sketches: Sketch[] = [{ id: 1, name: 'nightly import', ...times[0] }];
  for (let index = 1; index < spanCount; index++) {
    const parent = Math.floor((index - 1) / CHILDREN);
    const slotNs = (times[parent].endTimeNs - times[parent].startTimeNs) / BigInt(CHILDREN);
    const startTimeNs = times[parent].startTimeNs + slotNs * BigInt((index - 1) % CHILDREN);
    times.push({ startTimeNs, endTimeNs: startTimeNs + (slotNs * 9n) / 10n });
    sketches.push({
      id: index + 1,
      parent: parent + 1,
      service: `service-${parent % 20}`,
      name: `GET /items/${index % 16}`,
      kind: SpanKind.client,
      statusCode: index % 1000 === 0 ? StatusCode.error : StatusCode.unset,
      attributes: [
        { key: 'http.request.method', value: 'GET' },
        { key: 'http.response.status_code', value: 200n },
        { key: 'url.full', value: `http://items.internal/items/${index}` },
        { key: 'db.shard', value: BigInt(index % 16) },
      ],
      ...times[index],
    });
  }
  for (let from = 0; from < spanCount; from += SPANS_PER_REQUEST) {
    await sendTrace(server, traceId, sketches.slice(from, from + SPANS_PER_REQUEST));
  }
}
