import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';

afterEach(cleanUp);

async function run(...words: string[]) {
  const command = new Spanline(words, { cwd: temporaryFolder() });
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

it('prints its version, and help that lists every command', async () => {
  const { version } = require('spanline/package.json');
  expect(await run('--version')).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  const { stdout } = await run('--help');
  for (const name of ['serve', 'agent', 'collector', 'query', 'demo'])
    expect(stdout).toContain(`  ${name} `);
});

it('serves when given no command, takes settings from the environment, and says where it is', async () => {
  const data = join(temporaryFolder(), 'new', 'folder');
  const server = await Spanline.start([], { env: { SPANLINE_DATA: data } });
  expect(server.stdout).toContain(`http://localhost:${server.port(16686)}\n`);
  expect(server.stdout).toContain(`localhost:${server.port(6832)}`);
  expect(server.stdout).toContain(`http://localhost:${server.port(4318)}/v1/traces`);
  expect(existsSync(join(data, 'segments'))).toBe(true);
});

it('listens on the address that it is given, and on no other', async () => {
  const server = await Spanline.start([
    'query',
    '--host',
    '127.0.0.1',
    '--data',
    temporaryFolder(),
  ]);
  expect((await fetch(server.url(16686, '/health'))).status).toBe(200);
  await expect(once(connect(server.port(16686), '::1'), 'connect')).rejects.toThrow();
});

it.each([
  [['serve'], 4318, 'OTLP over HTTP'],
  [['query', '--data', '.'], 16686, 'the UI'],
])('explains a taken port in one line: %j', async (words, port, purpose) => {
  const first = await Spanline.start(['serve', '--data', temporaryFolder()]);
  expect(await run(...words, '--port-offset', String(first.portOffset))).toEqual({
    code: 1,
    stdout: '',
    stderr:
      `Port ${first.port(port)} (${purpose}) is in use. ` +
      `Stop the other program, or pass --port-offset ${first.portOffset + 100}.\n`,
  });
});

it.each(['serve', 'query'])(
  'explains a data folder that %s cannot use in one line',
  async (command) => {
    const file = join(temporaryFolder(), 'file');
    writeFileSync(file, '');
    const { code, stderr } = await run(command, '--data', join(file, 'data'));
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /^Cannot .* the data folder .*: a part of the path is a file\. .*--data\.\n$/,
    );
  },
);

it.each([
  [['srve'], /unknown command 'srve'\n\(Did you mean serve\?\)/],
  [['--port-offset', '1e9'], /whole number from 0 to 48849/],
  [['agent'], /needs a collector, as in --collector/],
  [['agent', '--collector', 'localhost:4318'], /must be a URL such as/],
  [['export', '--url', 'localhost'], /such as http:\/\/localhost:16686/],
  [['agent', '--collector', 'http://me:100%@127.0.0.1:4318'], /password as %25/],
])('refuses %j', async (words, reason) => {
  expect(await run(...words)).toMatchObject({ code: 1, stderr: expect.stringMatching(reason) });
});
