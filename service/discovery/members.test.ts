import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { OtlpDestination } from '../../agent/otlp-destination';
import { loopbackIdentity } from '../../test/support/certificates';
import { collectingHandler, httpSink } from '../../test/support/sockets';
import { makeSpan } from '../../test/support/spans';
import { Members } from './members';

const DELIVERED = { type: 'answered', refusedSpans: 0 };
const at = ({ url }: { url: string }, rank = 0) => ({ url: new URL(url), rank });
const sender = (members: Members) => {
  const destination = new OtlpDestination(members);
  return () => destination.pack([makeSpan()]).send();
};

it('lets a member that leaves finish its request, and then hangs up', async () => {
  const held: ServerResponse[] = [];
  const [leaving, next] = [await httpSink((response) => held.push(response) > 0), await httpSink()];
  leaving.server.keepAliveTimeout = 0;
  const members = Members.of(new URL(leaving.url));
  const send = sender(members);
  const underWay = send();
  await expect.poll(() => held.length).toBe(1);
  members.update([at(next)]);
  expect(await send()).toMatchObject(DELIVERED);
  held[0].end();
  expect(await underWay).toMatchObject(DELIVERED);
  expect(next.spans).toHaveLength(1);
  await expect.poll(() => leaving.requests[0].socket.destroyed).toBe(true);
});

it('uses a worse rank only while the better one fails', async () => {
  let isAway = false;
  const standby = await httpSink();
  const best = await httpSink((response) => isAway && Boolean(response.destroy()));
  const members = new Members();
  members.update([at(standby, 1), at(best)]);
  const send = sender(members);
  await Promise.all([send(), send(), send()]);
  isAway = true;
  await send();
  expect([best.spans.length, standby.spans.length]).toEqual([3, 1]);
});

it('connects to the address, and keeps the name for Host and for TLS', async () => {
  const identity = await loopbackIdentity();
  const { handler, requests } = collectingHandler();
  const server = createServer(identity, handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  const sendTo = (host: string) => {
    const members = new Members(() => ({ token: 'key', tls: { ca: identity.ca } }));
    members.update([{ ...at({ url: `https://${host}:${port}` }), address: '127.0.0.1' }]);
    return sender(members)();
  };
  expect(await sendTo('localhost')).toMatchObject(DELIVERED);
  expect((requests[0].socket as TLSSocket).servername).toBe('localhost');
  expect(requests[0].headers).toMatchObject({
    host: `localhost:${port}`,
    authorization: 'Bearer key',
  });
  expect(await sendTo('me:pass@localhost')).toMatchObject(DELIVERED);
  expect(requests[1].headers.authorization).toBe(`Basic ${btoa('me:pass')}`);
  // The certificate is good for the address, which must not be enough.
  expect((await sendTo('other.localhost')).reason).toContain('?server-name=');
});

it('keeps to its bound, with the best ranks and no needless change', () => {
  const targets = Array.from({ length: 400 }, (_, index) =>
    at({ url: `http://127.0.0.1:${1000 + index}` }, index < 100 ? 1 : 0),
  );
  const members = new Members();
  expect(members.update([...targets, ...targets]).leftOut).toBe(144);
  expect(members.all.map(({ target }) => target.rank)).toEqual(Array(256).fill(0));
  expect(members.update(targets.reverse())).toEqual({ joined: [], left: [], leftOut: 144 });
});
