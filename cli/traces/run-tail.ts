import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { clipped, formatWait } from '../../analysis/format';
import { type TraceSummary, unverifiedNotes } from '../../query-language/trace-summary';
import { backoffMs } from '../../service/backoff';
import { asPlainText } from '../../service/plain-text';
import { HttpError, notTheApi, openAnswer } from '../remote/api';
import { NoAnswer, type Server } from '../remote/server';
import { type ServerEvent, serverEvents } from '../remote/server-events';
import type { Terminal } from '../terminal/terminal';
import type { Client, ClientOptions } from './client-command';
import { TraceTable } from './views/trace-table';

const PATH = '/api/tail';
const BACKOFF = { firstMs: 250, maxMs: 5000 };
const MAX_RETRY_AFTER_MS = 3_600_000;
/** Several of the comments that the server sends while it has nothing else. */
const MAX_SILENCE_MS = 60_000;

/** Runs until it is interrupted. A server that was never reached is an error; a lost one is not. */
export async function runTail(
  client: Client,
  query: string,
  { json, environment }: ClientOptions,
): Promise<never> {
  const { server, output, terminal } = client;
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(0));
  const table = new TraceTable(output);
  const connect = (): Promise<IncomingMessage> =>
    openAnswer(server, PATH, { q: query, environment }, 'text/event-stream');

  let response = await connect();
  terminal.say(`Waiting for traces from ${server.name}. Ctrl-C stops.`);
  for (;;) {
    for await (const event of eventsUntilLost(response)) {
      if (event.name === 'skipped') terminal.say(skippedNotice(dataOf(server, event)));
      if (event.name !== 'message') continue;
      const trace = dataOf<TraceSummary>(server, event);
      await (json ? output.printJson(trace, false) : output.print(table.linesOf([trace])));
      for (const note of unverifiedNotes([trace])) terminal.say(asPlainText(note));
    }
    terminal.say(`Lost the connection to ${server.name}. Reconnecting.`);
    response = await reconnect(connect, terminal);
    terminal.say('Reconnected. Traces that came in between are not shown: use "spanline search".');
  }
}

async function* eventsUntilLost(response: IncomingMessage): AsyncGenerator<ServerEvent> {
  response.setTimeout(MAX_SILENCE_MS, () => response.destroy());
  try {
    yield* serverEvents(response);
  } catch {
    // Whatever the error was, the caller reconnects.
  }
}

async function reconnect(
  connect: () => Promise<IncomingMessage>,
  terminal: Terminal,
): Promise<IncomingMessage> {
  for (let failures = 1; ; failures++) {
    await sleep(backoffMs(BACKOFF, failures));
    try {
      return await connect();
    } catch (error) {
      const isBusy = error instanceof HttpError && (error.status >= 500 || error.status === 429);
      if (!isBusy && !(error instanceof NoAnswer)) throw error;
      if (!isBusy || error.retryAfterMs === 0) continue;
      const waitMs = Math.min(error.retryAfterMs, MAX_RETRY_AFTER_MS);
      if (waitMs > BACKOFF.maxMs) terminal.say(`${error.answer} Waiting ${formatWait(waitMs)}.`);
      await sleep(waitMs);
    }
  }
}

function dataOf<Data>(server: Server, { data }: ServerEvent): Data {
  try {
    return JSON.parse(data);
  } catch {
    throw notTheApi(server, PATH, 'an event is not JSON');
  }
}

function skippedNotice({ message }: { message?: string }): string {
  return clipped(message ?? 'The server left out some traces.');
}
