import { resolve } from 'node:path';
import { PORTS } from '../../service/ports';
import { originOf } from '../addresses';
import type { ConnectionOptions } from '../remote/connection-options';
import { serverOf } from '../remote/server';
import { SERVER_COMMANDS } from '../server-commands';
import { readEntries } from '../settings/command';
import { type Entries, effectiveEntries, optionsOf } from '../settings/entries';
import type { ServerOptions } from '../settings/schema';
import { rolesOf } from '../settings/setting';
import { unknownVariableWarnings } from '../settings/sources/environment';
import { CommandError, Terminal } from '../terminal/terminal';
import { isUnderRun, tracedEnvironment } from './environment';
import { checkIntake } from './find-server';
import { type Ending, endAs, runChild } from './run-child';
import { startUnlessRunning } from './start-server';

const terminal = new Terminal();
/** Prefixed, since the command writes to the same stream. */
const say = (message: string): void => terminal.say(`spanline: ${message}`);

/** Runs the command to its end, beside a server, and then ends this process in the same way. */
export async function runTraced(
  words: string[],
  flags: Entries,
  credentials: Omit<ConnectionOptions, 'url'>,
): Promise<void> {
  if (!words[0]) throw new CommandError('Name a command, as in: spanline run -- npm run dev');
  // Whatever read these messages may be gone, while the command goes on.
  process.stderr.on('error', () => {});
  if (isUnderRun(process.env) && Object.keys(flags).length === 0) {
    return endAs(await runChild(words, process.env, say));
  }

  const entries = effectiveEntries(await readEntries(flags), rolesOf(SERVER_COMMANDS.serve.parts));
  const options = optionsOf(entries);
  const ui = await serverOf({ ...credentials, url: new URL(originOf(PORTS.query, options)) });
  const intakeUrl = new URL('/v1/traces', originOf(PORTS.otlpHttp, options));
  const destination = { ui, intakeUrl, credentials };
  const { env, notes } = tracedEnvironment(process.env, destination);

  const ownServer = await startUnlessRunning(ui, { ...quietLog(entries), ...flags }, say);
  let ending: Ending;
  try {
    await checkIntake(destination);
    for (const note of [...unknownVariableWarnings(process.env), ...notes]) say(note);
    say(`${ownServer ? 'Started a' : 'Using the running'} server. Browse traces at ${ui.name}`);
    ending = await runChild(words, env, say);
  } finally {
    await ownServer?.close();
  }
  if (ending.hasRun) say(ownServer ? howToSeeTraces(options) : `The traces are at ${ui.name}`);
  endAs(ending);
}

/** The terminal is the command's, so the server logs only errors, unless it is told otherwise. */
function quietLog({ logLevel, logFormat }: Entries): Entries {
  const source = 'spanline run';
  return {
    ...(!logLevel && { logLevel: { raw: 'error', source } }),
    ...(!logFormat && { logFormat: { raw: 'text', source } }),
  };
}

function howToSeeTraces({ store, data, portOffset }: ServerOptions): string {
  if (store === 'memory') return 'The server has stopped, and its traces were only in memory.';
  const folder = resolve(data).replace(/^.*[^\w./:\\-].*$/s, (path) => JSON.stringify(path));
  const settings = store
    ? 'with the same settings'
    : `--data ${folder}${portOffset ? ` --port-offset ${portOffset}` : ''}`;
  return `The server has stopped. To see the traces, run: spanline serve ${settings}`;
}
