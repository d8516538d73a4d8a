import { expect, it, vi } from 'vitest';
import type { AlertStore } from '../../store/alert-store';
import { checkoutRule, startWebhook } from '../../test/support/alerts';
import { simulateAlerts } from '../../test/support/simulated-alerts';
import { dueMessages, enqueue, MAX_PENDING } from './delivery/outbox';
import { type Message, parseState } from './state';

const OFTEN = { interval: 2 };

async function failingCheckout(changes?: object) {
  const world = await simulateAlerts(changes);
  await world.spans.write(world.traffic(100, 30));
  return world;
}

/** A process's way to the store, which the test can cut. */
function cuttable(store: AlertStore): AlertStore & { isCut: boolean } {
  const refuse = () => Promise.reject(new Error('the store is down'));
  return {
    isCut: false,
    read() {
      return this.isCut ? refuse() : store.read();
    },
    replace(revision, text) {
      return this.isCut ? refuse() : store.replace(revision, text);
    },
    close: async () => {},
  };
}

it('sends one message at each end, with three processes that stop in turn', async () => {
  const { start, pass, webhook, spans, traffic } = await failingCheckout();
  const [first, second, third] = [start(), start(), start()];
  await pass(third);
  await first.close();
  await pass(third);
  await second.close();
  await spans.write(traffic(2000, 0));
  await pass(third);
  const [fired, ended] = webhook.messages;
  expect(webhook.statuses()).toEqual(['firing', 'resolved']);
  expect(ended).toMatchObject({ alertId: fired.alertId, startedAt: fired.startedAt });
  expect(ended.id).not.toBe(fired.id);
});

it('takes over from a leader that has lost the store, which then sends nothing', async () => {
  const { start, pass, webhook, spans, traffic, state } = await failingCheckout();
  const way = cuttable(state);
  const first = start(way, 300);
  await pass(first);
  way.isCut = true;
  await expect.poll(() => first.status()?.problem, OFTEN).toBe('the store is down');
  await spans.write(traffic(2000, 0));
  await pass(start(state, 300));
  way.isCut = false;
  expect((await pass(first)).state).toBe('ok');
  expect(webhook.statuses()).toEqual(['firing', 'resolved']);
});

it.each([
  ['sends it again under the same id, if another process takes over', 2],
  ['does not send it again, if the store comes back', 1],
])('after a message that it could not record, it %s', async (_, count) => {
  const { start, pass, webhook, state } = await failingCheckout();
  const way = cuttable(state);
  const replace = way.replace.bind(way);
  const spy = vi.spyOn(way, 'replace').mockImplementation((revision, text) => {
    way.isCut = webhook.messages.length > 0;
    return replace(revision, text);
  });
  const first = start(way, 300);
  await expect.poll(() => first.status()?.problem, OFTEN).toBeDefined();
  spy.mockRestore();
  way.isCut = count === 2;
  await pass(count === 2 ? start(state, 300) : first);
  expect(webhook.messages).toEqual(Array(count).fill(webhook.messages[0]));
  expect(webhook.requests.at(-1)?.headers['idempotency-key']).toBe(webhook.messages[0].id);
});

it('leaves the alerts alone in a process that has no rules, and shows them there', async () => {
  const { start, pass, webhook, state } = await failingCheckout();
  const [bare, alerter] = [start(state, 1, () => []), start()];
  await pass(alerter);
  expect(await bare.list()).toMatchObject({
    rules: [{ state: 'firing' }],
    notes: [expect.any(String)],
  });
  await alerter.close();
  await pass(start());
  expect(webhook.statuses()).toEqual(['firing']);
});

it('ends the alert of a rule that changes or goes, at the webhook that heard it fire', async () => {
  const { start, pass, webhook, setRules } = await failingCheckout();
  const [alerter, other] = [start(), await startWebhook()];
  await pass(alerter);
  setRules(checkoutRule(webhook.url, { when: 'error_rate>5%', headers: { 'X-Key': 'new' } }));
  await pass(alerter);
  expect(webhook.statuses()).toEqual(['firing']);
  setRules(checkoutRule(other.url));
  await pass(alerter);
  setRules();
  await expect.poll(() => alerter.status(), OFTEN).toBeUndefined();
  expect([webhook, other].map((each) => each.statuses().join())).toEqual(
    Array(2).fill('firing,resolved'),
  );
  expect(webhook.messages[1].summary).toContain('The rule was changed.');
  expect(other.messages[1].summary).toContain('The rule was removed.');
});

it('reports the end that it cannot send, for a webhook that went while no process ran', async () => {
  const { start, pass, setRules, advance } = await failingCheckout();
  const first = start();
  await pass(first);
  await first.close();
  setRules(checkoutRule((await startWebhook()).url, { name: 'other' }));
  const second = start();
  const failure = () => {
    advance(60e6);
    return second.status()?.failures[0];
  };
  const reason = expect.stringContaining('no longer in the configuration');
  await expect.poll(failure, OFTEN).toMatchObject({ isDropped: true, reason });
});

it('retries with backoff, as asked, in order, and across a restart', async () => {
  const { start, pass, webhook, spans, traffic, state } = await failingCheckout();
  webhook.status = 503;
  const first = start();
  const attempts = () => first.status()?.failures[0]?.attempts;
  await expect.poll(attempts, OFTEN).toBe(1);
  await pass(first, 0.9e6);
  expect(webhook.requests).toHaveLength(1);
  webhook.answerHeaders = { 'Retry-After': '20' };
  await pass(first, 1.2e6);
  await expect.poll(attempts, OFTEN).toBe(2);
  await spans.write(traffic(2000, 0));
  await pass(first, 15e6);
  expect(webhook.requests).toHaveLength(2);
  await first.close();
  expect((await state.read()).text).not.toMatch(/s3cret|127\.0/);

  webhook.status = 200;
  const second = start();
  await pass(second, 6e6);
  expect(webhook.statuses()).toEqual(['firing', 'resolved']);
  expect(second.status()).toEqual({ pendingMessages: 0, failures: [] });
});

it.each([
  [400, 5],
  [500, 100],
])('drops a message that gets HTTP %i after %i attempts', async (status, attempts) => {
  const { start, webhook, advance, events, reader } = await failingCheckout();
  webhook.status = status;
  const alerter = start();
  await expect.poll(() => webhook.requests.length, OFTEN).toBe(1);
  vi.spyOn(reader, 'chart').mockRejectedValue(new Error('so that the alert does not end'));
  const failure = () => {
    advance(300e6);
    return alerter.status()?.failures[0];
  };
  await expect.poll(failure, { interval: 10 }).toMatchObject({ isDropped: true, attempts });
  expect(webhook.requests).toHaveLength(attempts);
  expect(events.filter(({ type }) => type === 'dropped')).toHaveLength(1);
});

it('makes room in a full outbox at the cost of the webhook that filled it', () => {
  const state = parseState('');
  const add = (destination: string, id: string) =>
    enqueue(state, { id, destination, rule: { name: destination }, alert: {} } as Message, 0);
  add('healthy', 'first');
  for (let at = 0; at < MAX_PENDING; at++) add('down', `${at}`);
  expect(state.outbox).toHaveLength(MAX_PENDING);
  expect(dueMessages(state, 0).map(({ id }) => id)).toEqual(['first', '1']);
  expect(state.failures).toMatchObject([{ messageId: '0', isDropped: true }]);
});

it('tells Alertmanager each minute that an alert still fires, also while the store is down', async () => {
  const { start, pass, webhook, state, advance, nowUs } = await failingCheckout({
    format: 'alertmanager',
  });
  const way = cuttable(state);
  const alerter = start(way);
  await pass(alerter);
  await pass(alerter, 50e6);
  expect(webhook.messages).toHaveLength(1);
  way.isCut = true;
  advance(11e6);
  await expect.poll(() => webhook.messages.length, OFTEN).toBe(2);
  const [[first], [repeat]] = webhook.messages;
  expect(repeat).toEqual({ ...first, endsAt: new Date(nowUs() / 1000 + 300_000).toISOString() });
});
