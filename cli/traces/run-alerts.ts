import { formatCount, formatTime } from '../../analysis/format';
import {
  type AlertsAnswer,
  describeFailure,
  describeRule,
  type TestAnswer,
} from '../../analysis/query-api/alerts';
import { shortTraceId } from '../../proto/ids';
import { errorIn, getJson, HttpError, notTheApi } from '../remote/api';
import { cell, fitted, wrapped } from '../terminal/columns';
import type { Screen } from '../terminal/output';
import { CommandError } from '../terminal/terminal';
import type { Client, ClientOptions } from './client-command';

const PATH = '/api/alerts';
const STATE_WIDTH = 9;
const COLOURS = { ok: 'green', firing: 'red', unknown: 'yellow' } as const;

export interface AlertsOptions extends ClientOptions {
  /** The name of a rule. */
  readonly test?: string;
}

/** Resolves to whether there is any rule. */
export async function runAlerts(client: Client, options: AlertsOptions): Promise<boolean> {
  if (options.test !== undefined) return sendTest(client, options.test, options);
  const { server, output, terminal } = client;
  const answer = await getJson<AlertsAnswer | null>(server, PATH, {
    environment: options.environment,
  });
  if (!Array.isArray(answer?.rules)) throw notTheApi(server, PATH, 'it sent something else');
  if (options.json) await output.printJson(answer);
  else if (answer.rules.length > 0) await output.print(alertLines(answer, output));
  else
    terminal.say(
      answer.problem ?? 'There are no rules. Add some under "alerts" in the configuration.',
    );
  return answer.rules.length > 0;
}

async function sendTest(
  { server, output, terminal }: Client,
  rule: string,
  { json }: AlertsOptions,
): Promise<boolean> {
  const path = `${PATH}/test`;
  const response = await server.request(
    `${path}?${new URLSearchParams({ rule })}`,
    Buffer.alloc(0),
  );
  const body = await server.bodyOf(response);
  if (response.statusCode !== 200)
    throw new HttpError(server, response, String(errorIn(body).msg ?? ''));
  if (!response.headers['content-type']?.startsWith('application/json')) {
    throw notTheApi(server, path, 'it sent something else');
  }
  const answer: TestAnswer = JSON.parse(body.toString());
  if (json) await output.printJson(answer);
  if (!answer.delivered)
    throw new CommandError(`The test message was not delivered. ${answer.reason}`);
  if (!json) terminal.say('The webhook accepted the test message.');
  return true;
}

function* alertLines(answer: AlertsAnswer, { paint, width }: Screen): Generator<string> {
  const indented = (text: string): string[] =>
    wrapped(text, width - STATE_WIDTH).map((line) => ' '.repeat(STATE_WIDTH) + line);
  for (const rule of answer.rules) {
    const state = paint(COLOURS[rule.state], cell(rule.state.toUpperCase(), STATE_WIDTH));
    yield state + paint('bold', fitted(rule.name, width - STATE_WIDTH));
    yield* indented(describeRule(rule)).map((line) => paint('dim', line));
    yield* indented([rule.summary, ...rule.notes].join(' '));
    for (const { startedUs, summary, cause, examples } of rule.alerts) {
      yield* indented(`Fired at ${formatTime(startedUs)}. ${summary}`);
      if (cause) yield* indented(`Cause: ${cause}`);
      if (examples.length > 0) yield* indented(`Examples: ${examples.map(shortTraceId).join(' ')}`);
    }
    for (const failure of answer.failures.filter((each) => each.rule === rule.name).slice(0, 3)) {
      const text = `Not delivered at ${formatTime(failure.atUs)}. ${describeFailure(failure)}`;
      yield* indented(text).map((line) => paint('red', line));
    }
  }
  const { problem, pendingMessages, notes } = answer;
  const pending =
    pendingMessages > 0 && `Waiting to be sent: ${formatCount(pendingMessages, 'message')}.`;
  for (const note of [problem, pending, ...notes]) if (note) yield* wrapped(note, width);
}
