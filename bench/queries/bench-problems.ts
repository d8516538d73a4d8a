import { setTimeout as sleep } from 'node:timers/promises';
import { type OverviewAnswer, PROBLEM_TITLES } from '../../analysis/overview/problems';
import { AppWorkload } from '../ingest/app-workload';
import { postAll, spansIn, toRequest } from '../ingest/load';
import { Workload } from '../ingest/workload';
import { alternate, median, percent, printTable, sized, spread } from '../report';
import { ask } from '../servers/ask';
import { type Server, startSpanline } from '../servers/contenders';
import { earlierBuild } from '../servers/earlier-build';
import { cpuSeconds, diskBytes, settle } from '../servers/usage';
import { DAY_MS, SETTLE_MS, SPANS_PER_TRACE } from './filled-store';

/** The last commit that counted no errors, statements, environments or versions. */
const BASELINE = 'a8db310';
const SPANS = sized(10_000_000, 1_000_000);
const ROUND_SPANS = 500_000;
const ASKS = sized(21, 5);
const BUILDS = ['before', 'now'] as const;
const ROUTES = ['graph', 'errors', 'queries', 'regressions', 'overview'];

/** What finding problems adds to ingest, and how long its answers take. */
export async function benchProblems(): Promise<void> {
  const endMs = Date.now();
  const startNs = BigInt(endMs - DAY_MS) * 1_000_000n;
  const traceEveryNs = Math.floor((DAY_MS * 1e6 * SPANS_PER_TRACE) / SPANS);
  const app = await fill('with statements and deploys', new AppWorkload(startNs, SPANS));
  await printAnswers(app, `start=${(endMs - DAY_MS) * 1000}&end=${endMs * 1000}`);
  await app.stop();
  await (await fill('of the usual workload', new Workload(startNs, traceEveryNs))).stop();
}

/** Both builds get the same bytes, in turns. Resolves to today's server. */
async function fill(title: string, workload: Workload): Promise<Server> {
  const servers = {
    before: await startSpanline([], undefined, earlierBuild(BASELINE)),
    now: await startSpanline(),
  };
  const costs = { before: [] as number[], now: [] as number[] };
  let spanCount = 0;
  for (let round = 0; round < SPANS / ROUND_SPANS; round++) {
    const requests = Array.from(workload.batches(ROUND_SPANS), (each) => toRequest(each, workload));
    spanCount += spansIn(requests);
    for (const build of round % 2 ? BUILDS.toReversed() : BUILDS) {
      const { pid } = servers[build];
      const usedSeconds = cpuSeconds(pid);
      await postAll(servers[build], requests);
      await settle(pid);
      costs[build].push(((cpuSeconds(pid) - usedSeconds) * 1e6) / spansIn(requests));
    }
  }
  await sleep(SETTLE_MS);
  const each = (figure: (server: Server) => number): string[] => {
    const [before, now] = BUILDS.map((build) => figure(servers[build]) / spanCount);
    return [before.toFixed(1), now.toFixed(1), percent(now / before - 1)];
  };
  const ratios = costs.now.map((cost, round) => cost / costs.before[round]);
  printTable(`Problems: ingest of a day's ${spanCount.toLocaleString('en')} spans, ${title}`, [
    ['', ...BUILDS, 'added'],
    [
      'CPU a span in a round, µs',
      spread(costs.before, 1),
      spread(costs.now, 1),
      percent(median(ratios) - 1),
    ],
    ['CPU a span in all, µs', ...each(({ pid }) => cpuSeconds(pid) * 1e6)],
    ['Disk a span, bytes', ...each(({ folder }) => diskBytes(folder))],
  ]);
  await servers.before.stop();
  return servers.now;
}

async function printAnswers(server: Server, day: string): Promise<void> {
  const get = async (route: string): Promise<Buffer> => {
    const { status, body } = await ask(server.url(16686, `/api/${route}?${day}`));
    if (status !== 200) throw new Error(`${route} gave ${status}: ${body}`);
    return body;
  };
  const time = async (route: string): Promise<number> => {
    const startMs = performance.now();
    await get(route);
    return performance.now() - startMs;
  };
  await alternate(5, ROUTES, time);
  const times = await alternate(ASKS, ROUTES, time);
  printTable(`Problems: milliseconds over HTTP, for a day (${ASKS} rounds)`, [
    ['', 'ms', 'times the graph'],
    ...ROUTES.map((route) => [
      route,
      spread(times[route], 1),
      (median(times[route]) / median(times.graph)).toFixed(1),
    ]),
  ]);
  const { problems } = JSON.parse(String(await get('overview'))) as OverviewAnswer;
  printTable('Problems: the overview, where one of each kind was planted among 20 deploys', [
    ['kind', 'sentence'],
    ...problems.map(({ kind, sentence }) => [PROBLEM_TITLES[kind], sentence]),
  ]);
}
