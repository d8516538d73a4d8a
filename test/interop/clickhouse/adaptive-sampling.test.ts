import { expect, it, onTestFinished } from 'vitest';
import { postSpans } from '../../support/senders';
import { Spanline } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { startFront } from '../support/clickhouse';
import { startNats } from '../support/nats';

const TARGET = 50;
const [REQUESTS_PER_SECOND, SAMPLED] = [10_000, 0.01];
const IDEAL = TARGET / REQUESTS_PER_SECOND;
const OPERATION = `GET /it's "€" {x:String}`;
const PATIENT = { timeout: 90_000, interval: 200 };

const startCollector = (...flags: string[]) =>
  Spanline.start(['collector', '--sampling-target', String(TARGET), ...flags]);

/** It goes by the clock: after a stall it catches up, so its rate holds. */
function sendShare(collector: Spanline, share: number) {
  const startMs = performance.now();
  const tags = { 'sampler.type': 'probabilistic', 'sampler.param': SAMPLED };
  let sent = 0;
  const timer = setInterval(() => {
    const due = ((performance.now() - startMs) / 1000) * REQUESTS_PER_SECOND * SAMPLED * share;
    const roots = Array.from({ length: due - sent }, () => makeSpan({ name: OPERATION, tags }));
    sent += roots.length;
    postSpans(collector, roots)
      .then((answer) => answer.arrayBuffer())
      .catch(() => {});
  }, 200);
  onTestFinished(() => clearInterval(timer));
}

async function probabilityOf(collector: Spanline): Promise<number | undefined> {
  const strategy: any = await (await fetch(collector.url(4318, '/sampling?service=shop'))).json();
  return strategy.operationSampling.perOperationStrategies.find(
    ({ operation }: any) => operation === OPERATION,
  )?.probabilisticSampling.samplingRate;
}

const isNear = (probability = 0, factor = 1.2) =>
  probability > IDEAL / factor && probability < IDEAL * factor;

it('gives collectors with uneven shares one probability for the total, through an outage too', async () => {
  const [front, nats] = await Promise.all([startFront(), startNats()]);
  const store = ['--store', front.url('pooled')];
  const direct = await startCollector(...store);
  const queueing = await startCollector(...store, '--queue', nats.url);
  sendShare(direct, 0.1);
  sendShare(queueing, 0.9);
  const agree = (...collectors: Spanline[]) =>
    expect
      .poll(() => Promise.all(collectors.map(probabilityOf)), PATIENT)
      .toSatisfy((all: number[]) => new Set(all).size === 1 && isNear(all[0]));
  await agree(direct, queueing);

  // It gets no spans, and has not yet run for a round.
  const late = await startCollector(...store);
  expect(await probabilityOf(late)).toSatisfy((first: number) => isNear(first, 2));
  await agree(direct, queueing, late);
  expect(await late.stop()).toBe(0);

  await front.program.stop('SIGKILL');
  const complaints = (collector: Spanline, pattern: RegExp) =>
    expect.poll(() => collector.stderr, PATIENT).toMatch(pattern);
  await complaints(queueing, /cannot read traffic counts/);
  const before = await probabilityOf(queueing);
  // The second such warning comes five rounds after the first.
  await complaints(queueing, /lacks a round.*lacks a round/s);
  expect(await probabilityOf(queueing)).toBe(before);

  await startFront({ folder: front.folder, port: front.port });
  await complaints(queueing, /gets counts again/);
  await agree(direct, queueing);
}, 240_000);

it('warns that a collector with a queue and no store counts only its own share', async () => {
  const collector = await startCollector('--queue', (await startNats()).url);
  await expect.poll(() => collector.stderr).toMatch(/counts only this collector's share/);
});
