import { nkeys } from '@nats-io/transport-node';
import { generate } from 'selfsigned';
import { expect, it } from 'vitest';
import { ask, bearer } from '../../support/ask';
import { newAuthority } from '../../support/certificates';
import { editableFile } from '../../support/files';
import { postSpans } from '../../support/senders';
import { temporaryFolder } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { startNats } from '../support/nats';
import { run, startCollector, startIngester } from './support';

const fileOf = (text: string) => editableFile('file', text).path;

async function answerWith(...words: string[]): Promise<string> {
  const collector = await startCollector(...words);
  const answer = await postSpans(collector, [makeSpan()]);
  const text = `${answer.status} ${await answer.text()}`;
  await collector.stop();
  expect(collector.stdout + collector.stderr + text).not.toContain('s3cret');
  return text;
}

it('logs in with a password or a token, and never shows either', async () => {
  const byPassword = await startNats({ authorization: { user: 'ann', password: 's3cret,@:' } });
  const byToken = await startNats({ authorization: { token: 's3cret' } });
  const at = (login: string, { url }: { url: string }) => url.replace('//', `//${login}@`);
  expect(await answerWith('--queue', at('ann:s3cret%2C%40:', byPassword))).toMatch(/^200/);
  expect(await answerWith('--queue', at('ann:s3cret', byPassword))).toMatch(/^503.*Authorization/s);
  expect(await answerWith('--queue', byToken.url, '--queue-token', 's3cret')).toMatch(/^200/);
  const { stdout } = await run('config', 'ingester', '--queue', at('s3cret', byToken));
  expect(stdout).toMatch(/queue\.servers +nats:\/\/\*+@127/);
});

it('logs in with a credentials file', async () => {
  const operator = nkeys.createOperator();
  const [system, account, user] = [
    nkeys.createAccount(),
    nkeys.createAccount(),
    nkeys.createUser(),
  ];
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const jwtOf = (subject: typeof user, issuer: typeof user, nats: object) => {
    const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1 };
    const header = encode({ typ: 'JWT', alg: 'ed25519-nkey' });
    const signed = `${header}.${encode({ ...claims, nats: { ...nats, version: 2 } })}`;
    return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
  };
  const open = { subs: -1, data: -1, payload: -1 };
  const limits = { ...open, conn: -1, disk_storage: -1, streams: -1, consumer: -1 };
  const { url } = await startNats({
    operator: jwtOf(operator, operator, { type: 'operator' }),
    system_account: system.getPublicKey(),
    resolver: 'MEMORY',
    resolver_preload: {
      [system.getPublicKey()]: jwtOf(system, operator, { type: 'account' }),
      [account.getPublicKey()]: jwtOf(account, operator, { type: 'account', limits }),
    },
  });
  const block = (name: string, text: string) =>
    `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  const file = fileOf(
    block('NATS USER JWT', jwtOf(user, account, { type: 'user', ...open })) +
      block('USER NKEY SEED', Buffer.from(user.getSeed()).toString()),
  );
  expect(await answerWith('--queue', url, '--queue-credentials', file)).toMatch(/^200/);
  expect(await run('collector', '--queue', url, '--queue-credentials', fileOf('no'))).toMatchObject(
    {
      code: 1,
      stderr: expect.stringContaining("must hold a NATS user's JWT and seed"),
    },
  );
});

it("speaks TLS both ways, and guards the ingester's port with TLS and tokens", async () => {
  const authority = await newAuthority('test');
  const identity = await authority.issue('both');
  const [ca, cert, key] = [authority.ca, identity.cert, identity.key].map(fileOf);
  const secure = await startNats({
    tls: { cert_file: cert, key_file: key, ca_file: ca, verify: true, timeout: 10 },
  });
  const queue = ['--queue', `tls://127.0.0.1:${secure.port}`];
  const shown = ['--queue-cert', cert, '--queue-key', key];
  expect(await answerWith(...queue, ...shown, '--queue-ca', ca)).toMatch(/^200/);
  expect(await answerWith(...queue, ...shown)).toMatch(/^503.*certificate/s);
  expect(await answerWith(...queue, '--queue-ca', ca)).toMatch(/^503/);
  const named = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: 'localhost' }] }],
  });
  const tls = { cert_file: fileOf(named.cert), key_file: fileOf(named.private), timeout: 10 };
  const { port } = await startNats({ tls });
  const at = (host: string) => ['--queue', `tls://${host}:${port}`, '--queue-ca', tls.cert_file];
  expect(await answerWith(...at('localhost'))).toMatch(/^200/);
  expect(await answerWith(...at('127.0.0.1'))).toMatch(/^503.*does not match/s);
  const plain = await startNats();
  expect(await answerWith('--queue', `tls://127.0.0.1:${plain.port}`)).toMatch(/^503.*'tls'/s);

  const token = 'reader-0123456789abcdef';
  const ingester = await startIngester(
    temporaryFolder(),
    ...[...queue, ...shown, '--queue-ca', ca, '--tls-cert', cert, '--tls-key', key],
    ...['--auth-tokens', JSON.stringify([{ name: 'reader', token, scopes: ['read'] }])],
  );
  const get = (path: string, headers = {}) =>
    ask(ingester.url(14270, path).replace('http', 'https'), { ca: authority.ca, headers });
  expect((await get('/health')).status).toBe(200);
  expect((await get('/metrics')).status).toBe(401);
  await expect
    .poll(async () => (await get('/metrics', bearer(token))).text)
    .toContain('spanline_ingester_spans_stored_total 1\n');
});
