import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { makeSpan, type SpanSketch } from './spans';

/** A webhook on loopback, until the test ends. Its path stands for a secret. */
export async function startWebhook() {
  const webhook = {
    url: '',
    status: 200,
    answerHeaders: {} as Record<string, string>,
    /** Every attempt. */
    requests: [] as { headers: IncomingHttpHeaders; body: any }[],
    /** The bodies that it answered with 200. */
    messages: [] as any[],
    statuses: (): string[] => webhook.messages.map(({ status }) => status),
  };
  const server = createServer(async (request, response) => {
    const body = JSON.parse(await text(request));
    webhook.requests.push({ headers: request.headers, body });
    if (webhook.status === 200) webhook.messages.push(body);
    // As a careless server would, it quotes what it was sent.
    response.writeHead(webhook.status, webhook.answerHeaders);
    response.end(`${request.url} ${request.headers.authorization}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  webhook.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook/s3cret-path`;
  return webhook;
}

/** Requests to `checkout`. The first `failed` fail, and only those are on shard 7. */
export function requests(count: number, failed: number, sketch: SpanSketch = {}): Span[] {
  const { startUs = Date.now() * 1000 - 90e6, tags, ...rest } = sketch;
  return Array.from({ length: count }, (_, at) =>
    makeSpan({
      service: 'checkout',
      name: 'POST /pay',
      kind: SpanKind.server,
      statusCode: at < failed ? StatusCode.error : StatusCode.unset,
      startUs: startUs + ((at * 37) % count),
      tags: { 'db.shard': at < failed ? '7' : String(at % 5), ...tags },
      ...rest,
    }),
  );
}

/** The rule of docs/guides/alerts.md, as a configuration file has it. */
export function checkoutRule(webhook: string, changes: object = {}) {
  const query = 'service=checkout kind=server';
  return {
    name: 'checkout errors',
    query,
    when: 'error_rate > 5%',
    over: '5m',
    webhook,
    ...changes,
  };
}
