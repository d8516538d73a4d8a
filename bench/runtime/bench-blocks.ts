import { randomBytes } from 'node:crypto';
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { attributeText } from '../../proto/attribute-text';
import { BLOCK_KEYS } from '../../proto/event-loop-block';
import { durationUs, type Span } from '../../proto/span';
import { NODES, type NodeMajor } from '../../test/interop/libraries/support/project';
import { withApp } from '../register/running-app';
import { median, printTable, sized } from '../report';
import { sendRequests } from '../tracer/send-requests';
import { launcher } from './launch';

const BLOCKS_PER_KIND = sized(40, 4);
const LEAST_MS = 100;
const HEALTHY_MS = sized(30_000, 2000);
/** The reporter's flush interval, and a little. */
const FLUSH_MS = 1200;

/** By the function of app.cjs that blocks. */
const FIVE_KINDS = {
  renderPage: 'A loop',
  validateName: 'A regular expression',
  hashPassword: 'pbkdf2Sync',
  convertImage: 'execFileSync',
  importOrders: 'JSON.parse',
};
const KINDS = { ...FIVE_KINDS, importAndReturn: "JSON.parse as a function's last act" };

interface Planted {
  readonly name: string;
  readonly traceId: string;
  readonly ms: number;
}

export async function benchBlocks(): Promise<void> {
  for (const node of NODES) {
    const [planted, { blocks }] = await withApp(launcher({}, node), ({ port }) => plantAll(port));
    const row = (title: string, names: string[]): string[] => [
      title,
      ...score(
        planted.filter(({ name }) => names.includes(name)),
        blocks,
      ),
    ];
    printTable(`Blocks of ${LEAST_MS} ms or more, among other requests, on Node ${node}`, [
      ['', 'planted', 'right request', 'right function', 'another function', 'median error, ms'],
      ...Object.entries(KINDS).map(([name, title]) => row(title, [name])),
      row('The first five', Object.keys(FIVE_KINDS)),
    ]);
    await benchHealthy(node);
  }
}

async function plant(port: number, name: string, size: number, waits: boolean): Promise<Planted> {
  const traceId = randomBytes(16).toString('hex');
  const response = await fetch(`http://127.0.0.1:${port}/${name}?size=${size}&wait=${waits}`, {
    headers: { traceparent: `00-${traceId}-${traceId.slice(16)}-01` },
  });
  return { name, traceId, ms: (await response.json()) as number };
}

async function plantAll(port: number): Promise<Planted[]> {
  const agent = new Agent({ keepAlive: true });
  let isPlanting = true;
  const others = (async () => {
    while (isPlanting) await sendRequests(port, agent, 16).then(() => sleep(5));
  })();
  const planted: Planted[] = [];
  for (const name of Object.keys(KINDS)) {
    // The size grows until a block is long enough, so most are only just.
    for (let [size, count] = [20, 0]; count < BLOCKS_PER_KIND; await sleep(30 + (count % 7) * 3)) {
      const block = await plant(port, name, size, count % 2 === 1);
      if (block.ms < LEAST_MS) size = Math.ceil(size * 1.2);
      else count = planted.push(block) - planted.findIndex((each) => each.name === name);
    }
  }
  isPlanting = false;
  await others;
  agent.destroy();
  await sleep(FLUSH_MS);
  return planted;
}

function score(planted: readonly Planted[], blocks: readonly Span[]): string[] {
  const found = planted.flatMap(({ name, traceId, ms }) => {
    const [block] = blocks
      .filter((each) => each.traceId === traceId)
      .filter(
        ({ attributes }) => attributeText(attributes, [BLOCK_KEYS.operation]) === `GET /${name}`,
      )
      .sort((a, b) => durationUs(b) - durationUs(a));
    if (!block) return [];
    const isNamed = attributeText(block.attributes, [BLOCK_KEYS.file]) !== undefined;
    const isRight = attributeText(block.attributes, [BLOCK_KEYS.function]) === name;
    return {
      isRight,
      isWrong: isNamed && !isRight,
      errorMs: Math.abs(durationUs(block) / 1000 - ms),
    };
  });
  return [
    String(planted.length),
    String(found.length),
    String(found.filter(({ isRight }) => isRight).length),
    String(found.filter(({ isWrong }) => isWrong).length),
    median(found.map(({ errorMs }) => errorMs))?.toFixed(1) ?? '',
  ];
}

/** From a cold start, at full load, and with enough connections that one turn of the loop is long. */
async function benchHealthy(node: NodeMajor): Promise<void> {
  const agent = new Agent({ keepAlive: true });
  const [, sink] = await withApp(launcher({}, node), async ({ port }) => {
    const startMs = performance.now();
    while (performance.now() - startMs < HEALTHY_MS) {
      const clients = performance.now() - startMs < HEALTHY_MS / 2 ? 1 : 25;
      await Promise.all(Array.from({ length: clients }, () => sendRequests(port, agent, 400)));
    }
    await sleep(FLUSH_MS);
  });
  agent.destroy();
  const causes = sink.blocks.map(({ attributes }) => attributeText(attributes, [BLOCK_KEYS.cause]));
  console.log(
    `  A healthy run of ${sink.serverSpans} requests: ${causes.length} blocks ${causes.join(' ')}`,
  );
}
