import { onTestFinished, vi } from 'vitest';
import { ALERT_SETTINGS } from '../../cli/settings/schema/alerts';
import type { Span } from '../../proto/span';
import type { AlertEvent } from '../../query-ui/alerts/alert-metrics';
import { Alerter } from '../../query-ui/alerts/alerter';
import { QueryService } from '../../query-ui/service/query-service';
import { type AlertStore, MemoryAlertStore } from '../../store/alert-store';
import { MemoryStore } from '../../store/memory-store';
import { checkoutRule, requests, startWebhook } from './alerts';
import type { SpanSketch } from './spans';

const MINUTE_US = 60e6;
const OFTEN = { interval: 2, timeout: 20_000 };

/** Real alerters, stores and a webhook, on a clock that the test moves. */
export async function simulateAlerts(changes: object = {}) {
  const [webhook, spans, state] = [
    await startWebhook(),
    new MemoryStore({ maxBytes: 1e9, retentionMs: 1e9 }),
    new MemoryAlertStore(),
  ];
  onTestFinished(() => spans.close());
  const reader = spans.reader();
  const settings = { timeoutMs: 30_000, maxSpans: 1e5, maxBytes: 1e8, maxNames: 100 };
  const queries = new QueryService({
    reader,
    settings: () => ({ ...settings, maxClockSkewUs: 0, links: [] }),
    readFile: async () => 'it reads no files',
    statusSources: [],
  });
  const read = (rules: object[]) => ALERT_SETTINGS.alerts.read(rules as any);
  let rules = read([checkoutRule(webhook.url, changes)]);
  let nowUs = (Math.floor(Date.now() / 60_000) - 600) * MINUTE_US + 20e6;
  const events: AlertEvent[] = [];

  /** With the default lease, a jump of the clock is not taken for a time in which nothing ran. */
  function start(store: AlertStore = state, leaseMs = 86_400_000, rulesOf = () => rules): Alerter {
    const alerter = new Alerter({
      store,
      settings: () => ({
        rules: rulesOf(),
        intervalMs: 5,
        delayMs: 15_000,
        publicUrl: 'http://ui',
      }),
      sources: () => ({ queries, rollups: reader }),
      log: { info() {}, warn() {} },
      onEvent: (event) => events.push(event),
      leaseMs,
      nowUs: () => nowUs,
    });
    onTestFinished(() => alerter.close());
    return alerter.start();
  }

  /** Moves the clock, and waits for a check that began after that, and for its messages. */
  async function pass(alerter: Alerter, us = 0) {
    nowUs += us;
    for (let checks = 0; checks < 2; checks++) {
      const sinceUs = ++nowUs;
      await vi.waitUntil(async () => (await alerter.list()).rules[0]?.checkedUs === sinceUs, OFTEN);
    }
    if (webhook.status === 200) {
      await vi.waitUntil(async () => (await alerter.list()).pendingMessages === 0, OFTEN);
    }
    return (await alerter.list()).rules[0];
  }

  /** Requests in the last whole minute. */
  const traffic = (count: number, failed: number, sketch?: SpanSketch): Span[] =>
    requests(count, failed, { startUs: nowUs - 50e6, ...sketch });

  return {
    ...{ webhook, spans, state, reader, queries, events, start, pass, traffic },
    nowUs: () => nowUs,
    advance(us: number): void {
      nowUs += us;
    },
    setRules(...next: object[]): void {
      rules = read(next);
    },
    /** One more minute goes by, with these requests. */
    async minute(alerter: Alerter, count: number, failed: number, sketch?: SpanSketch) {
      await spans.write(traffic(count, failed, { startUs: nowUs + 10e6, ...sketch }));
      return pass(alerter, MINUTE_US);
    },
  };
}
