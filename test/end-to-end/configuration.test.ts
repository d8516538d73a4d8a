import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
import { afterEach, expect, it, onTestFinished } from 'vitest';
import { ask, bearer, oneSpan } from '../support/ask';
import { editableFile } from '../support/files';
import { sendThroughOpenTelemetry } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';

afterEach(cleanUp);

async function run(words: string[], env = {}) {
  const command = new Spanline(words, { env });
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

it('prints each value with the last layer that set it, and no secret', async () => {
  const limits = { maxAttributes: 1, maxNesting: 1, maxResultNames: 1, maxResultSpans: 1 };
  const first = editableFile('a.json', { ...limits, retention: '1d', host: '::1' });
  const asNotepadSaves = (text: string) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le');
  const second = editableFile('b.toml', asNotepadSaves('retention = "2d"\r\nmaxAttributes = 2'));
  const number = editableFile('number', '3\n');
  const tokens = editableFile(
    'tokens',
    asNotepadSaves('- {name: ci, token: hunter2, scopes: [read]}'),
  );
  const words = ['config', '--config', first.path, '--config', second.path];
  words.push(
    '--max-result-names',
    '5',
    '-o',
    'maxResultSpans=6',
    '--forward',
    'http://me:hunter2@a',
  );
  const env = {
    SPANLINE_MAX_ATTRIBUTES_FILE: number.path,
    SPANLINE_MAX_NESTING_FILE: number.path,
    SPANLINE_MAX_NESTING: '4',
    SPANLINE_MAX_RESULT_NAMES: '4',
    SPANLINE_AUTH_TOKENS_FILE: tokens.path,
  };
  expect(JSON.parse((await run([...words, '--json'], env)).stdout)).toMatchObject({
    data: { value: 'spanline-data', source: 'default' },
    host: { value: '::1', source: first.path },
    retention: { value: '2d', source: second.path },
    maxAttributes: { value: '3', source: `SPANLINE_MAX_ATTRIBUTES_FILE (${number.path})` },
    maxNesting: { value: '4', source: 'SPANLINE_MAX_NESTING' },
    maxResultNames: { value: '5', source: '--max-result-names' },
    maxResultSpans: { value: '6', source: '-o maxResultSpans' },
    'auth.tokens': { value: [{ name: 'ci', token: '********', scopes: ['read'] }] },
  });
  const { stdout } = await run(words, env);
  expect(stdout).toMatch(/^retention +2d +\S+b\.toml$/m);
  expect(stdout).not.toContain('hunter2');
});

it.each([
  [['-o', 'log.lvl=warn'], {}, '-o: There is no setting "log.lvl". Did you mean log.level?'],
  [
    [],
    { SPANLINE_RETENTION: 'week' },
    'SPANLINE_RETENTION: "week" is wrong for retention. It must',
  ],
  [['--config', 'none.yaml'], {}, 'none.yaml: It cannot be read: there is no such file.'],
  [
    [],
    { SPANLINE_AUTH_TOKENS: '' },
    'wrong for auth.tokens. It must be like { name, token, scopes',
  ],
  [[], { SPANLINE_AUTH_TOKENS_FILE: '' }, 'SPANLINE_AUTH_TOKENS_FILE: It must name a file.'],
  [['config', '--tls-ca', 'none.pem'], {}, 'tls.ca (none.pem) cannot be read'],
  [['config', '--sampling-file', 'none.json'], {}, 'The sampling file none.json cannot be used'],
])('refuses %j %j', async (words, env, reason) => {
  expect(await run(words, env)).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
});

it('reloads sampling, limits and the log level under load, and keeps them through a bad edit', async () => {
  const strategies = editableFile('s.json', {
    default_strategy: { type: 'probabilistic', param: 0.25 },
  });
  const config = editableFile('spanline.yaml', 'log: { level: warn }\nmaxBodySize: 1KB');
  const server = await Spanline.start(['--config', config.path]);
  const post = (request: object) => ask(server.url(4318, '/v1/traces'), request);
  const large = oneSpan(1, {}, [{ key: 'k', value: { stringValue: 'x'.repeat(2000) } }]);
  const strategy = async () =>
    JSON.parse((await ask(server.url(5778, '/sampling?service=a'))).text);
  const messages = () => server.log.map(({ msg }) => msg);
  const overGrpc = (service: string) =>
    sendThroughOpenTelemetry(service, { url: server.url(4317) }, OTLPTraceExporter);
  expect((await post(large)).status).toBe(413);
  await expect(overGrpc('x'.repeat(2000))).rejects.toThrow(/larger than max/);

  const statuses: number[] = [];
  let isLoading = true;
  const load = (async () => {
    while (isLoading && statuses.length < 5000) statuses.push((await post(oneSpan(2))).status);
  })();
  const good = { log: { level: 'info' }, queryTimeout: '1m', maxResultNames: 1 };
  config.write({ ...good, sampling: { file: strategies.path }, tail: { keep: 'operation=*' } });
  await expect.poll(messages).toContain('Reloaded the configuration');
  expect((await strategy()).probabilisticSampling.samplingRate).toBe(0.25);
  expect((await post(large)).status).toBe(200);
  await overGrpc('x'.repeat(2000));
  expect((await server.api('/api/services')).data).toHaveLength(1);

  config.write({ ...good, maxBodySize: '1KB', sampling: { file: 'none.json' } });
  await expect.poll(() => server.metric(16686, 'spanline_config_valid')).toBe(0);
  expect(server.log.at(-1)).toMatchObject({
    level: 'error',
    reason: expect.stringContaining('none.json'),
  });
  config.write('retension: 1d');
  await expect.poll(() => server.stderr).toContain('Did you mean retention?');
  expect((await strategy()).probabilisticSampling.samplingRate).toBe(0.25);
  expect((await post(large)).status).toBe(200);

  config.write({ ...good, retention: '1d', sampling: { target: 2 } });
  await expect.poll(messages).toContain('The configuration is valid again');
  expect(server.log).toContainEqual(
    expect.objectContaining({ level: 'warn', keys: ['retention'] }),
  );
  expect((await strategy()).operationSampling).toBeDefined();
  isLoading = false;
  await load;
  expect(new Set(statuses)).toEqual(new Set([200]));
  expect(await server.totals(14268, 'collector_spans_stored_total')).toEqual([statuses.length + 4]);
});

it("removes a token while another source's edit is refused, and audits at any level", async () => {
  const tokensOf = (...names: string[]) =>
    names.map((name) => ({ name, token: name.repeat(20), scopes: ['read'] }));
  const tokens = editableFile('tokens', tokensOf('a', 'b'));
  const config = editableFile('spanline.yaml', 'retention: 1d');
  const server = await Spanline.start(['--config', config.path], {
    env: { SPANLINE_AUTH_TOKENS_FILE: tokens.path },
  });
  const status = async (name: string, path = '/api/services') =>
    (await ask(server.url(16686, path), { headers: bearer(name.repeat(20)) })).status;

  config.write({ log: { level: 'error' }, auth: { rateLimit: '1/h' } });
  await expect.poll(() => status('a')).toBe(429);
  config.write({ log: { level: 'error' }, sampling: { file: 'none.json' } });
  await expect.poll(() => server.stderr).toContain(`${config.path}: The sampling file`);
  server.process.kill('SIGHUP');
  tokens.write(tokensOf('b'));
  await expect.poll(() => status('a', '/api/caller')).toBe(401);
  expect([await status('b'), await status('b')]).toEqual([200, 429]);
  await expect
    .poll(() => server.log)
    .toContainEqual(expect.objectContaining({ event: 'read', caller: 'b' }));
  expect(await server.stop()).toBe(0);
});

it('polls a URL with its token, and keeps its settings while it is away', async () => {
  let document: string | undefined = 'configPoll = "100ms"\nmaxBodySize = "1KB"';
  let acl = 'first';
  const token = editableFile('token', acl);
  const source = createServer((request, response) => {
    const isServed = document && request.headers.authorization === `Bearer ${acl}`;
    response.writeHead(isServed ? 200 : 500).end(document);
  });
  await once(source.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void source.close());
  const url = `http://127.0.0.1:${(source.address() as AddressInfo).port}/v1/kv/spanline?raw`;
  const server = await Spanline.start(['collector', '--config', url], {
    env: { SPANLINE_CONFIG_TOKEN_FILE: token.path },
  });
  const large = oneSpan(1, {}, [{ key: 'k', value: { stringValue: 'x'.repeat(2000) } }]);
  const status = async () => (await ask(server.url(4318, '/v1/traces'), large)).status;

  document = undefined;
  await expect
    .poll(() => server.stderr)
    .toContain(`${url}: It cannot be read: it answered HTTP 500`);
  expect(await status()).toBe(413);
  document = 'configPoll: 100ms';
  acl = 'second';
  token.write(acl);
  await expect.poll(status).toBe(200);
  expect(server.log.filter(({ level }) => level === 'error')).toHaveLength(1);
});
