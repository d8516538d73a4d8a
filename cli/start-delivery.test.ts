import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { OtlpDestination } from '../agent/otlp-destination';
import { OTLP_HTTP } from '../collector/receivers/http-protocols';
import { httpReceivers } from '../collector/receivers/http-receiver';
import { createApp } from '../service/http/app';
import { makeIntake } from '../test/support/intake';
import { testContext } from '../test/support/parts';
import { makeSpan } from '../test/support/spans';
import { localDestination } from './start-delivery';

const spansNamed = (...names: string[]) => names.map((name) => makeSpan({ name }));

/** Its last processor throws on any span named "poison". */
function setUp({ isStoreDown = false } = {}) {
  const stored: string[] = [];
  const write = async (spans) => {
    if (isStoreDown) throw new Error('disk I/O error');
    stored.push(...spans.map(({ name }) => name));
  };
  const buggy = (batch) => {
    if (batch.spans.some(({ name }) => name === 'poison')) throw new Error('a bug');
    return batch;
  };
  return { stored, intake: makeIntake(testContext(), { write }, { extra: [buggy] }).intake };
}

it('drops only the spans that make a processor throw', async () => {
  const { intake, stored } = setUp();
  const batch = localDestination(intake).pack(spansNamed('a', 'poison', 'b', 'c', 'poison'), 50);
  expect(await batch.send()).toMatchObject({ type: 'answered', refusedSpans: 2 });
  expect(stored).toEqual(['a', 'b', 'c']);
});

it('drops nothing when it is the store that fails', async () => {
  const { intake } = setUp({ isStoreDown: true });
  const batch = localDestination(intake).pack(spansNamed('a', 'poison'), 50);
  expect(await batch.send()).toMatchObject({ type: 'retry' });
});

it('lets an agent in another process find those spans too', async () => {
  const { intake, stored } = setUp();
  const server = createApp()
    .use(httpReceivers([OTLP_HTTP], intake))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const destination = new OtlpDestination(new URL(`http://127.0.0.1:${port}`));
  onTestFinished(() => {
    destination.abort();
    server.close();
  });
  await destination.pack(spansNamed('a')).send();
  const outcome = await destination.pack(spansNamed('b', 'poison')).send(true);
  expect(outcome).toMatchObject({ type: 'answered', refusedSpans: 1 });
  expect(stored).toEqual(['a', 'b']);
});
