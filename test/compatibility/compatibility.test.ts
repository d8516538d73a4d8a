import { afterAll, describe, expect, it } from 'vitest';
import { cleanUp } from '../support/spanline';
import { answerTo, mcpTools, Product } from './product';
import { readReleases } from './releases';

afterAll(cleanUp);

const product = new Product();

/** Additions pass. */
function expectAll(released: string[], offered: string[]): void {
  expect(released).not.toEqual([]);
  expect(released.filter((fact) => !offered.includes(fact))).toEqual([]);
}

/** Servers that have all settings between them, each without those that exclude another. */
const SERVERS: [string, string[]][] = [
  ['demo', ['--queue-credentials', '--single-port']],
  ['collector', ['--queue-token', '--tail-peers']],
  ['serve', ['--queue-token', '--tail-peers']],
  ['agent', []],
  ['ingester', ['--queue-credentials']],
  ['query', []],
];

describe.each(readReleases())('everything that release $name offers', (release) => {
  it('is exported, with the public members of each class', async () => {
    expectAll(release.exports, await product.exports());
  });

  it('is a command or a flag, if only a hidden one', async () => {
    expectAll(release.commands, await product.commands());
  });

  it.each(['key', 'flag', 'variable'] as const)('can be set by its %s', async (way) => {
    const untried = new Set(release.settings.filter((setting) => setting[way]));
    for (const [server, excluded] of SERVERS) {
      const settings = release.settings.filter(
        (setting) =>
          setting[way] &&
          release.commands.includes(`spanline ${server} ${setting.flag} <value>`) &&
          !excluded.includes(setting.flag),
      );
      const keys = await product.keysSetBy(way, server, settings);
      expect(keys).toEqual(expect.arrayContaining(settings.flatMap(({ key }) => key ?? [])));
      for (const setting of settings) untried.delete(setting);
    }
    expect([...untried]).toEqual([]);
  });

  it('is a variable that the tracer reads', async () => {
    expectAll(release.clientVariables, await product.clientVariables());
  });

  it.each(Object.entries(release.routes))('is a route of "%s"', async (command, released) => {
    const server = await product.startRole(command);
    const answers: Record<string, string> = {};
    for (const route of Object.keys(released)) answers[route] = await answerTo(server, route);
    await server.stop('SIGKILL');
    expect(answers).toEqual(released);
  });

  it('is an MCP tool or an argument of one', async () => {
    expectAll(release.mcpTools, await mcpTools(await product.start(['serve'])));
  });

  it('is a metric, with its type and labels', async () => {
    // Only Linux says how many datagrams it has dropped.
    const isHere = (fact: string) => process.platform === 'linux' || !fact.includes('overflowed');
    expectAll(release.metrics.filter(isHere), await product.metrics());
  });
});
