import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { post } from '../../support/senders';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { sorted } from '../differential/sorted';
import { covers, type Facts, factsOf } from './facts';
import { sampleFiles } from './sample-files';

/** Each test has its own, since some samples hold the same trace. */
async function startServer(): Promise<Spanline> {
  const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  onTestFinished(async () => {
    await server.stop();
  });
  return server;
}

async function command(server: Spanline, ...words: string[]): Promise<string> {
  const run = new Spanline([...words, '--url', server.url(16686)]);
  if ((await run.exited) !== 0) throw new Error(`spanline ${words[0]} failed:\n${run.stderr}`);
  return run.stdout;
}

async function readBack(server: Spanline, said: Facts[], query = ''): Promise<Facts[]> {
  const ids = [...new Set(said.map(({ traceId }) => traceId))];
  const answers = await Promise.all(ids.map((id) => server.api(`/api/traces/${id}${query}`)));
  return sorted(answers.flatMap(factsOf));
}

async function expectWhole(server: Spanline, said: Facts[]): Promise<void> {
  const stored = await readBack(server, said, '?raw=true');
  expect.soft(said.filter((part) => !stored.some((span) => covers(span, part)))).toEqual([]);
  expect(stored.length).toBeLessThanOrEqual(said.length);

  // Adjusting may merge spans and renumber them, but must leave a tree with nothing cut off.
  const shown = await readBack(server, said);
  const shownIds = new Set(shown.map(({ id }) => id));
  const saidIds = new Set(said.map(({ id }) => id));
  expect([...saidIds].filter((id) => !shownIds.has(id))).toEqual([]);
  const lostParent = ({ parentId }: Facts) =>
    parentId && saidIds.has(parentId) && !shownIds.has(parentId);
  expect(shown.filter(lostParent)).toEqual([]);

  // Spans with no timestamp too must be shown among the others.
  const starts = said.flatMap(({ startMicros }) => startMicros ?? []);
  const [first, last] = [Math.min(...starts), Math.max(...starts) + 60e6];
  expect(shown.filter(({ startMicros = 0 }) => startMicros < first || startMicros > last)).toEqual(
    [],
  );
}

const ROUTES = { zipkin: [9411, '/api/v2/spans'], otlp: [4318, '/v1/traces'] } as const;

describe.for(['jaeger', 'otlp', 'zipkin'].flatMap(sampleFiles))('$name', ({ path }) => {
  const bytes = readFileSync(path);
  const json = JSON.parse(bytes.toString());
  const said = factsOf(json);
  const route = Array.isArray(json) ? ROUTES.zipkin : json.resourceSpans && ROUTES.otlp;

  // No port takes the JSON of Jaeger's query API.
  if (route) {
    it('comes back whole after it is posted', async () => {
      const server = await startServer();
      const response = await post(server.url(route[0], route[1]), 'application/json', bytes);
      expect(response.ok).toBe(true);
      await expectWhole(server, said);
    });
  }

  it('comes back whole after an import, and again after an export and an import', async () => {
    const [first, second] = await Promise.all([startServer(), startServer()]);
    await command(first, 'import', path);
    await expectWhole(first, said);

    const exported = join(temporaryFolder(), 'exported');
    writeFileSync(exported, await command(first, 'export'));
    await command(second, 'import', exported);
    expect(await readBack(second, said, '?raw=true')).toEqual(
      await readBack(first, said, '?raw=true'),
    );
  });
});
