import { afterAll, beforeAll, expect, it } from 'vitest';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { newAuthority } from '../support/certificates';
import { editableFile } from '../support/files';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';

const TOKENS = [
  { name: 'reader', token: 'secret-reader', scopes: ['read'] },
  { name: 'sender', token: 'secret-sender', scopes: ['ingest'], rateLimit: '1/s' },
  { name: 'hasty', token: 'secret-hasty', scopes: ['admin'], rateLimit: '1/h' },
];
let server: Spanline;
let configure: (tokens: object[]) => void;
let trusting: Record<string, string>;
let identity: string[];
let stranger: string[];

const at = (port: number) => `https://127.0.0.1:${server.port(port)}`;
const pem = (text: string) => editableFile('a.pem', text).path;

beforeAll(async () => {
  const [ours, theirs] = [await newAuthority('Ours'), await newAuthority('Theirs')];
  const tls = { ...(await ours.issue('server')), clientCa: ours.ca };
  const config = editableFile('spanline.json', { auth: { tokens: TOKENS }, tls });
  configure = (tokens) => config.write({ auth: { tokens }, tls });
  server = await Spanline.start(['--config', config.path]);
  trusting = { SPANLINE_URL: at(16686), SPANLINE_CA: pem(ours.ca) };
  [identity, stranger] = [await ours.issue('app'), await theirs.issue('app')].map(
    ({ cert, key }) => ['--url', at(4318), '--cert', pem(cert), '--key', pem(key)],
  );
});

afterAll(cleanUp);

async function run(words: string[], env = {}) {
  const command = new Spanline(words, { env: { ...trusting, ...env } });
  const code = await command.exited;
  expect(command.stdout + command.stderr).not.toContain('secret');
  return { code, stdout: command.stdout, stderr: command.stderr };
}

it('imports through mutual TLS and a rate limit, and reads it all back', async () => {
  const spans = Array.from({ length: 600 }, (_, index) =>
    makeSpan({ traceId: String(index + 1).padStart(32, '0'), name: 'x'.repeat(4000) }),
  );
  const file = editableFile('a.pb', Buffer.from(encodeOtlpProtobuf(spans)));
  expect(await run(['import', file.path, ...identity, '--token', 'secret-sender'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Imported 600 spans'),
    stderr: expect.stringMatching(
      /^\S+ answered HTTP 429: .* rate limit\. Waiting to send again\.\n$/,
    ),
  });
  const env = {
    SPANLINE_TOKEN: '',
    SPANLINE_TOKEN_FILE: editableFile('token', '\ufeffsecret-reader\r\n').path,
  };
  expect((await run(['export'], env)).stdout.match(/"traceId"/g)).toHaveLength(600);
  for (const words of [['search'], ['trace', '1'], ['explain', '--json']]) {
    expect(await run(words, env)).toMatchObject({
      stdout: expect.stringMatching(/\w/),
      stderr: '',
    });
  }
  const withPassword = at(16686).replace('//', '//me:secret-reader@');
  expect((await run(['search', '--url', withPassword])).code).toBe(0);
});

it('says in one line why it cannot get in, and what to do', async () => {
  const echo = await httpServer(({ headers }, response) =>
    response.writeHead(403).end(`Not with ${headers.authorization}`),
  );
  await run(['search', '--token', 'secret-hasty']);
  const send = ['import', '--token', 'secret-hasty'];
  const cases: [string[], RegExp, object?][] = [
    [['search'], /401: This needs a token with the scope "read"\. Pass a token with --token/],
    [['tail', '--token', 'secret-wrong'], /401: This token is not known here\. Pass another/],
    [['export', '--token', 'secret-sender'], /403: .* lacks the scope "read"\. Pass another/],
    [['import', ...identity], /401: .*"ingest"\. Pass a token/],
    [['trace', '1', '--token', 'secret-hasty'], /429: .* limit\. Try again in \d\d minutes\.$/m],
    [['search'], /is not trusted: .* with --ca\.$/m, { SPANLINE_CA: '' }],
    [['search', '--url', server.url(16686)], /begin --url with https:/],
    [send, /403: Senders need a certificate.* --cert and --key/],
    [[...send, '--url', at(4318)], /client certificate\. Pass one with --cert/],
    [[...send, ...stranger], /client certificate\. Pass one that it trusts/],
    [[...send, '--url', echo.url], /Not with Bearer \*+\./],
    [['search', '--token', 'a secret'], /does not hold a token/],
    [['search'], /_FILE \(absent\) cannot be read/, { SPANLINE_TOKEN_FILE: 'absent' }],
    [['search', '--cert', trusting.SPANLINE_CA], /--cert and --key go together/],
  ];
  for (const [words, line, env] of cases) {
    const { code, stderr } = await run(words, env);
    expect(stderr).toMatch(line);
    expect([code, stderr.split('\n').length]).toEqual([/port$/.test(words[0]) ? 1 : 2, 2]);
  }
});

it('ends a tail whose token is withdrawn', async () => {
  const tail = new Spanline(['tail'], { env: { ...trusting, SPANLINE_TOKEN: 'secret-reader' } });
  await expect.poll(() => tail.stderr).toContain('Waiting for traces');
  configure(TOKENS.slice(1));
  expect(await tail.exited).toBe(2);
  expect(tail.stderr).toMatch(/401: This token is not known here\. Pass another token.*\n$/);
});
