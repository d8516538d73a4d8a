import { request } from 'node:http';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ask, bearer, oneSpan } from '../support/ask';
import { loopbackIdentity } from '../support/certificates';
import { editableFile } from '../support/files';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { followGuide } from './first-trace-guide';
import { expectPresentable, openTab } from './tab';

const NAME = 'traces.example';
const TRACE = '/trace/0000000000000001';
const token = (name: string, scope: string, more = {}) => ({
  name,
  token: `secret-of-${name}`,
  scopes: [scope],
  ...more,
});
const TOKENS = [
  token('ana', 'read'),
  token('the-administrator-of-all-environments', 'admin'),
  token('app', 'ingest'),
  token('hasty', 'read', { rateLimit: '1/h' }),
];
let browser: Browser;
let server: Spanline;
let config: ReturnType<typeof editableFile>;

beforeAll(async () => {
  browser = await launchChromium([NAME]);
  config = editableFile('spanline.json', { auth: { tokens: TOKENS } });
  server = await Spanline.start(['--config', config.path, '--base-path', '/a/b']);
  await ask(server.url(4318, '/v1/traces'), oneSpan(1, bearer('secret-of-app')));
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

async function signIn(page: Page, name: string): Promise<void> {
  await page.getByLabel('Token').fill(`secret-of-${name}`);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

async function setTokens(...more: ReturnType<typeof token>[]): Promise<void> {
  config.write({ auth: { tokens: [...TOKENS, ...more] } });
  const status = async () =>
    (await ask(server.url(16686, '/api/caller'), { headers: bearer('secret-of-guest') })).status;
  await expect.poll(status).toBe(more.length > 0 ? 200 : 401);
}

async function proxyOrigin(strips: boolean): Promise<string> {
  const { port } = await httpServer((incoming, outgoing) => {
    const { method, url = '' } = incoming;
    if (!url.startsWith('/a/b')) return void outgoing.writeHead(404).end();
    // The one that strips also names the server as its host, as nginx does by default.
    const { host, ...rest } = incoming.headers;
    const headers = { ...rest, [strips ? 'x-forwarded-host' : 'host']: host };
    const target = server.url(16686, strips ? url.replace(/^\/a\/b\/?/, '/') : url);
    const relayed = request(target, { method, headers }, (answer) => {
      answer.on('error', () => outgoing.destroy());
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    incoming.pipe(relayed.on('error', () => outgoing.destroy()));
  });
  return `http://${NAME}:${port}`;
}

/** From a link to a trace, in, out, in again, and out by losing the token. */
async function walkThroughSession(page: Page, base: string, revoke: () => Promise<void>) {
  const link = `${base}${TRACE}?tz=utc`;
  const spans = page.getByRole('treeitem');
  await page.goto(link);
  await signIn(page, 'nobody');
  await page.getByRole('alert').getByText('This token is not known here.').waitFor();
  await signIn(page, 'guest');
  await spans.waitFor();
  await page.waitForURL(link);
  await page.getByText('Signed in as guest').waitFor();
  const [cookie, ...others] = await page.context().cookies();
  expect([cookie, others]).toMatchObject([
    { httpOnly: true, sameSite: 'Lax', secure: page.url().startsWith('https'), path: base || '/' },
    [],
  ]);
  expect(cookie.value).not.toContain('secret');

  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.waitForURL(`${base}/sign-in`);
  expect(await page.context().cookies()).toEqual([]);
  await page.goBack();
  await page.getByRole('button', { name: 'Sign in' }).waitFor();
  expect(await spans.count()).toBe(0);

  await page.goto(`${base}/search`);
  await signIn(page, 'guest');
  await page.getByRole('button', { name: 'Live' }).click();
  await page.getByText('Waiting for traces').waitFor();
  const address = page.url();
  await revoke();
  await page.getByText('Your session has ended').waitFor();
  await page.getByRole('button', { name: 'Sign in' }).click();
  await signIn(page, 'ana');
  await page.getByText('Signed in as ana').waitFor();
  expect(page.url()).toBe(address);
}

/** Chromium also remarks on a header that has no effect over plain HTTP. */
const unexpected = (complaints: string[]) =>
  complaints.filter(
    (each) => !/status of 401|ERR_INCOMPLETE_CHUNKED_ENCODING|Opener-Policy/.test(each),
  );

test.each([
  ['on loopback', '', async () => server.url(16686)],
  ['by a name, over plain HTTP', '', async () => `http://${NAME}:${server.port(16686)}`],
  ['behind a proxy that leaves the base path on', '/a/b', () => proxyOrigin(false)],
  ['behind a proxy that strips its prefix', '/a/b', () => proxyOrigin(true)],
])('keeps a session %s', async (_, base, originOf) => {
  await setTokens(token('guest', 'read'));
  const { page, complaints } = await openTab(browser, await originOf(), 'about:blank');
  await walkThroughSession(page, base, setTokens);
  expect(unexpected(complaints)).toEqual([]);
});

test('guides to a first trace and keeps a session over TLS, on a single port', async () => {
  const { ca, ...tls } = await loopbackIdentity();
  const [cert, authority] = [editableFile('cert.pem', tls.cert), editableFile('ca.pem', ca)];
  const settingsWith = (tokens: object[]) => ({
    auth: { tokens },
    tls: { ...tls, cert: cert.path },
  });
  const file = editableFile('tls.json', settingsWith([...TOKENS, token('guest', 'read')]));
  const secure = await Spanline.start(['--config', file.path, '--single-port', '16686']);
  const origin = `https://127.0.0.1:${secure.port(16686)}`;
  const { page, complaints } = await openTab(browser, origin, 'about:blank');
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Security.setIgnoreCertificateErrors', { ignore: true });

  await page.goto('/');
  await signIn(page, 'ana');
  await page.getByText('In place of TOKEN').waitFor();
  const env = {
    NODE_EXTRA_CA_CERTS: authority.path,
    OTEL_EXPORTER_OTLP_CERTIFICATE: authority.path,
  };
  await followGuide(page, { token: 'secret-of-app', env });

  await page.context().clearCookies();
  await ask(`${origin}/v1/traces`, { ...oneSpan(1, bearer('secret-of-app')), ca });
  await walkThroughSession(page, '', async () => file.write(settingsWith(TOKENS)));
  cert.write('not a certificate');
  await page.goto('/status');
  await page.getByText('A certificate or key file cannot be used').waitFor();
  expect(unexpected(complaints)).toEqual([]);
});

test('signs in only who may read, and offers the archive only to an admin', async () => {
  const { page } = await openTab(browser, server, TRACE);
  await signIn(page, 'app');
  await page.getByText('This token may not read').waitFor();
  await expectPresentable(page);
  await signIn(page, 'ana');
  await page.getByText('Signed in as ana').waitFor();
  await page.getByRole('link', { name: 'Download' }).waitFor();
  const archive = page.getByRole('button', { name: 'Archive' });
  expect(await archive.count()).toBe(0);

  // The code of a view that was not yet shown needs the session too.
  await page.context().clearCookies();
  await page.getByRole('link', { name: 'Monitor' }).click();
  await page.getByText('Your session has ended').waitFor();
  await expectPresentable(page);

  await page.goto(TRACE);
  await signIn(page, TOKENS[1].name);
  await archive.click();
  await page.getByText('Archived.').waitFor();
  await expectPresentable(page);
});

test('offers to sign in when the token loses its read scope, and leads back to the page', async () => {
  await setTokens(token('guest', 'read'));
  const { page } = await openTab(browser, server, '/status?tz=utc');
  await signIn(page, 'guest');
  await page.getByRole('table', { name: 'By protocol' }).waitFor();
  config.write({ auth: { tokens: [...TOKENS, token('guest', 'ingest')] } });
  await page.getByText('Your token may no longer read traces').waitFor();
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.getByText('lacks the scope "read"').waitFor();
  await signIn(page, 'ana');
  await page.getByText('Signed in as ana').waitFor();
  expect(page.url()).toMatch(/\/status\?tz=utc$/);

  // Nothing is wrong with the session of a reader who may not archive.
  const archiving = { method: 'POST', headers: bearer('secret-of-ana') };
  const { status, headers } = await fetch(server.url(16686, '/api/archive/1'), archiving);
  expect([status, headers.get('www-authenticate')]).toEqual([403, null]);
});

// Playwright turns off the back/forward cache, so the test sends the events that it would.
test('shows a page that Back restores from memory only while its session lasts', async () => {
  const { page } = await openTab(browser, server, TRACE);
  const send = (type: string) =>
    page.evaluate(
      (name) => dispatchEvent(new PageTransitionEvent(name, { persisted: true })),
      type,
    );
  const span = page.getByRole('treeitem');
  await signIn(page, 'ana');
  await page.getByText('Signed in as ana').waitFor();
  await span.waitFor();
  await send('pagehide');
  await span.waitFor({ state: 'hidden' });
  await send('pageshow');
  await span.waitFor();

  await send('pagehide');
  await page.context().clearCookies();
  await send('pageshow');
  await page.getByLabel('Token').waitFor();
  expect(await span.count()).toBe(0);
});

test('says when a token that is over its rate may try again', async () => {
  await ask(server.url(16686, '/api/services'), { headers: bearer('secret-of-hasty') });
  const { page } = await openTab(browser, server, TRACE);
  await signIn(page, 'hasty');
  expect(await page.getByRole('alert').innerText()).toMatch(
    /rate limit\. Try again in \d\d minutes\./,
  );
});

test('shows refused senders, and a configuration that is not in force', async () => {
  const { page } = await openTab(browser, server, '/status');
  await signIn(page, 'ana');
  await page.getByRole('table', { name: 'By protocol' }).waitFor();
  expect(await page.getByText(/Rejected|configuration|restart/).count()).toBe(0);
  for (const headers of [{}, {}, bearer('wrong'), bearer('secret-of-ana')]) {
    await ask(server.url(4318, '/v1/traces'), oneSpan(2, headers));
  }
  const rows = page.getByRole('table', { name: 'Rejected' }).locator('tbody tr');
  await expect
    .poll(() => rows.allInnerTexts())
    .toEqual([
      expect.stringMatching(/no token.*\s2 requests/s),
      expect.stringMatching(/not known.*\s1 request/s),
      expect.stringMatching(/lacks the scope.*\s1 request/s),
    ]);
  config.write({ auth: { tokens: TOKENS }, retention: '1d' });
  await page.getByText('only with a restart').waitFor();
  config.write('{');
  await page.getByText('The configuration cannot be used').waitFor();
  await expectPresentable(page);
});
