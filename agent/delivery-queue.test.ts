import type { ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { decodeOtlpProtobuf } from '../proto/otlp/protobuf-decoder';
import { encodeOtlpResponse } from '../proto/otlp/protobuf-response';
import { testContext } from '../test/support/parts';
import { httpServer } from '../test/support/sockets';
import { makeSpan } from '../test/support/spans';
import { DeliveryQueue } from './delivery-queue';
import { OtlpDestination } from './otlp-destination';
import { SpanCounters } from './span-counters';

const LIMITS = {
  maxQueuedBytes: 1e6,
  maxInFlight: 1,
  firstRetryMs: 1,
  maxRetryMs: 5,
  spoolAfterMs: 500,
  closeTimeoutMs: 20_000,
};

/** @param answers one for each request, in turn; later requests get the last */
async function setUp(answers: ((response: ServerResponse) => void)[], limits = {}, path = '') {
  const requests: { url?: string; names: string[] }[] = [];
  const { url } = await httpServer(async (request, response) => {
    const { spans } = decodeOtlpProtobuf(await buffer(request));
    requests.push({ url: request.url, names: spans.map((span) => span.name) });
    answers[Math.min(requests.length, answers.length) - 1](response);
  });
  const context = testContext();
  const counters = new SpanCounters(context);
  const destination = new OtlpDestination(new URL(url + path));
  const queue = new DeliveryQueue(destination, counters, { ...LIMITS, ...limits });
  const push = (...names: string[]) => {
    counters.received(names.length);
    queue.push(
      names.map((name) => makeSpan({ name })),
      0,
    );
  };
  return {
    queue,
    push,
    requests,
    context,
    counters: () => context.series('spanline_agent_spans_'),
  };
}

const status = (code: number) => (response: ServerResponse) => response.writeHead(code).end();

it('tries again after 503, 429 and a broken connection', async () => {
  const answers = [status(503), status(429), (response) => response.destroy(), status(200)];
  const { queue, push, requests, counters } = await setUp(answers);
  push('a');
  await queue.close();
  expect(requests.map(({ names }) => names)).toEqual([['a'], ['a'], ['a'], ['a']]);
  expect(await counters()).toEqual({ received_total: 1, delivered_total: 1, waiting: 0 });
});

it('counts a batch that is refused for good, or in part, and goes on', async () => {
  const refusal = (response) =>
    response.writeHead(400, { 'content-type': 'application/x-protobuf' }).end();
  const partly = (response) =>
    response.end(encodeOtlpResponse({ rejectedSpans: 1, message: 'no' }));
  const { queue, push, counters, context } = await setUp([refusal, partly]);
  push('a', 'b');
  push('c', 'd', 'e');
  await queue.close();
  expect(await counters()).toMatchObject({
    delivered_total: 2,
    'dropped_total{cause="refused"}': 3,
  });
  expect(context.lines[0].reason).toMatch(/\/v1\/traces answered HTTP 400/);
});

it('counts what does not fit into the queue, and what is left when time is up', async () => {
  const { queue, push, counters } = await setUp([() => {}], {
    maxQueuedBytes: 2500,
    closeTimeoutMs: 50,
  });
  for (let batch = 0; batch < 5; batch++) push('x'.repeat(1000));
  await queue.close();
  expect(await counters()).toEqual({
    received_total: 5,
    delivered_total: 0,
    'dropped_total{cause="queue_full"}': 3,
    'dropped_total{cause="shutdown"}': 2,
    waiting: 0,
  });
});

it.each([
  ['/', '/v1/traces'],
  ['/otlp/?key=1', '/otlp/v1/traces?key=1'],
  ['/v1/traces', '/v1/traces'],
])('posts from the base %s to %s', async (base, url) => {
  const { queue, push, requests } = await setUp([status(200)], {}, base);
  push('a');
  await queue.close();
  expect(requests).toMatchObject([{ url }]);
});
