import { setTimeout as sleep } from 'node:timers/promises';
import { type HttpResponse, sendRequest } from '../../service/http/request';
import type { Server } from '../remote/server';
import { CommandError, reasonOf } from '../terminal/terminal';
import type { Destination } from './environment';

const ANSWER_TIMEOUT_MS = 4000;
const READY_TIMEOUT_MS = 30_000;
const POLL_MS = 100;
const HEALTH = /^\{"status":"(not )?ready"\}$/;

const limits = () => ({
  agent: false,
  signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
  maxBytes: 4096,
});

/** Waits for a server that is starting or stopping. Rejects if another program has the UI's port. */
export async function isRunning(ui: Server): Promise<boolean> {
  const url = ui.urlOf('/health');
  for (const deadlineMs = performance.now() + READY_TIMEOUT_MS; performance.now() < deadlineMs; ) {
    // No token is sent, so the certificate need not be trusted yet.
    const answer = await sendRequest(url, { ...limits(), rejectUnauthorized: false }).catch(
      (error: NodeJS.ErrnoException) => error.code,
    );
    if (answer === 'ECONNREFUSED') return false;
    if (answer === 'ENOTFOUND') throw new CommandError(`There is no host ${url.hostname}.`);
    if (typeof answer !== 'object' || !HEALTH.test(answer.body.toString())) {
      throw new CommandError(
        `What listens at ${ui.name} does not answer as a Spanline server with these settings. ` +
          'Stop the other program, or choose other ports with --port-offset.',
      );
    }
    if (answer.status === 200) return true;
    await sleep(POLL_MS);
  }
  throw new CommandError(`The server at ${ui.name} is not ready. See its log.`);
}

/** Sends an empty batch, so that a refusal stops the command at its start, with the reason. */
export async function checkIntake({ ui, intakeUrl }: Destination): Promise<void> {
  const headers = { ...ui.headers, 'content-type': 'application/x-protobuf' };
  const request = { ...limits(), ...ui.tls, method: 'POST', headers };
  const problem = await sendRequest(intakeUrl, request).then(
    (response) => refusalIn(response, Boolean(ui.headers.authorization)),
    (error) =>
      `${reasonOf(error)}. ` +
      (intakeUrl.protocol === 'https:' && error.code !== 'ECONNREFUSED'
        ? 'For TLS, pass --ca, and --cert and --key if the server asks for a certificate.'
        : 'Pass the settings that the server runs with, or another --port-offset.'),
  );
  if (problem) throw new CommandError(`Cannot send spans to ${intakeUrl.origin}: ${problem}`);
}

function refusalIn({ status }: HttpResponse, hasToken: boolean): string | undefined {
  if (status === 401 || status === 403) {
    const cause = hasToken ? 'the server refused the token' : 'the server needs a token';
    return `${cause}. Set SPANLINE_TOKEN to one with the "ingest" scope.`;
  }
  // A busy server will be tried again.
  if ([200, 429, 503].includes(status)) return undefined;
  return `it answered HTTP ${status}. Stop the other program, or pass another --port-offset.`;
}
