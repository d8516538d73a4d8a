import { expect } from 'vitest';
import { type SentTrace, START_MS } from '../../support/senders';
import type { Ports } from './peer';
import { goClient, javaClient } from './program';
import { ask, parentOf, traceWith, valuesByKey } from './query';

/* Every client sends the same trace: a root named "checkout", and a child that fails. */

const START_MICROS = START_MS * 1000;

/** The tags that a client can give the root, besides `order`. */
export const TAGS = {
  typed: { total: 12.5, paid: true },
  withInt64: { total: 12.5, paid: true, entry: '9007199254740993' },
  text: { total: '12.5', paid: 'true' },
};

export function sendFromGo(client: string, service: string, address: string): Promise<SentTrace> {
  return goClient('checkout', client, service, address, String(START_MICROS)).result();
}

export function sendFromJava(client: string, service: string, address: string): Promise<SentTrace> {
  return javaClient('checkout', client, service, address, String(START_MICROS)).result();
}

/** Checks that the trace comes back whole, and that a search finds it. Resolves to the trace. */
export async function expectCheckout(
  server: Ports,
  service: string,
  sent: SentTrace,
  rootTags: object,
): Promise<any> {
  const trace = await traceWith(server, sent.traceId, 2);
  const spans = trace.spans.map((span: any) => {
    const process = trace.processes[span.processID];
    return {
      id: span.spanID,
      parentId: parentOf(span),
      service: process.serviceName,
      name: span.operationName,
      startMicros: span.startTime - START_MICROS,
      durationMicros: span.duration,
      // Zipkin has no process, so its clients put the process's tags on the span.
      tags: valuesByKey([...process.tags, ...span.tags]),
      logs: span.logs.map((log: any) => [
        log.timestamp - START_MICROS,
        valuesByKey(log.fields).event,
      ]),
    };
  });
  const [rootId, childId] = [sent.rootId, sent.childId].map((id) => id.padStart(16, '0'));
  expect(trace.traceID.padStart(32, '0')).toBe(sent.traceId.padStart(32, '0'));
  expect(spans.sort((a: any, b: any) => a.startMicros - b.startMicros)).toMatchObject([
    {
      id: rootId,
      parentId: undefined,
      service,
      name: 'checkout',
      startMicros: 0,
      durationMicros: 20_000,
      tags: { 'span.kind': 'server', region: 'north', order: `of ${service}`, ...rootTags },
      logs: [],
    },
    {
      id: childId,
      parentId: rootId,
      service,
      name: 'charge €',
      startMicros: 5_000,
      durationMicros: 10_000,
      tags: { error: true },
      logs: [[7_000, 'declined']],
    },
  ]);

  const search = new URLSearchParams({
    service,
    operation: 'checkout',
    tag: `order:of ${service}`,
  });
  const found = (await ask(server, `/api/traces?${search}`)).body.data;
  expect(found.map(({ traceID }: any) => traceID)).toEqual([trace.traceID]);
  return trace;
}
