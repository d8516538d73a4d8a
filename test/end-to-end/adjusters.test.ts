import { afterAll, beforeAll, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const root = makeSpan({ service: 'web', startUs: 1_000_000, durationUs: 1000 });
const child = makeSpan({
  service: 'api',
  traceId: root.traceId,
  parentSpanId: root.spanId,
  startUs: 990_000,
  durationUs: 400,
  tags: { 'peer.ipv4': 0x7f000001n },
});

const data = temporaryFolder();
let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', data]);
  await postSpans(server, [root, child]);
  await postSpans(server, [root, child]);
});
afterAll(cleanUp);

const spansOf = async (from: Spanline, query = ''): Promise<any[]> =>
  (await from.api(`/api/traces/${root.traceId}${query}`)).data[0].spans;

it('shows a batch that was sent twice once, with no warning and no span moved', async () => {
  expect(await spansOf(server)).toMatchObject([
    { startTime: 990_000, tags: [{ value: '127.0.0.1' }], warnings: null },
    { startTime: 1_000_000, warnings: null },
  ]);
});

it('corrects and labels clock skew when asked, and leaves what is stored alone', async () => {
  const query = await Spanline.start(['query', '--data', data, '--max-clock-skew', '1s']);
  expect(await spansOf(query)).toMatchObject([
    { startTime: 1_000_000, warnings: null },
    { startTime: 1_000_300, warnings: [expect.stringContaining('moved 10.3 ms later')] },
  ]);
  const raw = await spansOf(query, '?raw=true');
  expect(raw.map((span) => span.startTime)).toEqual([990_000, 990_000, 1_000_000, 1_000_000]);
});
