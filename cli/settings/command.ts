import { Argument, type Command } from 'commander';
import { asPlainText } from '../../service/plain-text';
import { StartupError } from '../../service/startup-error';
import { SERVER_COMMANDS } from '../server-commands';
import { type Entries, effectiveEntries, optionsOf } from './entries';
import { Layers } from './layers';
import { allNamesOf, NAMES, type Name, namesFor, SETTINGS, type ServerOptions } from './schema';
import { keyOf, type Raw, rolesOf } from './setting';
import { unknownVariableWarnings } from './sources/environment';
import { addFlags } from './sources/flags';

const MAX_VALUE_WIDTH = 40;

interface Shown {
  readonly value: Raw | null;
  readonly source: string;
}

export function addConfigCommand(program: Command): void {
  const command = program
    .command('config')
    .description('check the settings of a server, and print each value with its source')
    .addArgument(
      new Argument('[command]', 'the server')
        .choices(Object.keys(SERVER_COMMANDS))
        .default('serve'),
    )
    .option('--json', 'write an object, by key');
  const flags = addFlags(command, NAMES);
  command.action(async (server: string, { json }: { json?: boolean }) => {
    const roles = rolesOf(SERVER_COMMANDS[server].parts);
    const entries = effectiveEntries(await readEntries(flags()), roles);
    for (const warning of unknownVariableWarnings(process.env)) console.error(warning);
    const names = namesFor(roles);
    const byKey = Object.fromEntries(
      names.flatMap((name) => allNamesOf(name).map((each) => [keyOf(each), shown(name, entries)])),
    );
    console.log(json ? JSON.stringify(byKey, null, 2) : tableOf(names, entries));
    await checkFiles(optionsOf(entries));
  });
}

/** Comes after the values, which show where a wrong path came from. */
async function checkFiles(options: ServerOptions): Promise<void> {
  // Loaded late, so that --help does not wait for the servers' libraries.
  const { checkTls } = require('../create-context') as typeof import('../create-context');
  const { checkRulesFile } =
    require('../../collector/sampling/rules-file') as typeof import('../../collector/sampling/rules-file');
  await checkTls(options);
  if (options.samplingFile) await checkRulesFile(options.samplingFile);
}

/**
 * For a tool that works on a server's data folder, and finds it as the server does.
 * @param instead what to do where the store is ClickHouse
 */
export function addDataFlags(command: Command, instead: string): () => Promise<string> {
  const flags = addFlags(command, ['config', 'data', 'store']);
  command.options.find(({ long }) => long === '--store')?.hideHelp();
  return async () => {
    const given = flags();
    const { data, store } = optionsOf(await readEntries(given));
    if (!store || (given.data && !given.store)) return data;
    const advice = store === 'memory' ? 'memory. Use "spanline export"' : `ClickHouse. ${instead}`;
    throw new StartupError(
      `"spanline ${command.name()}" works on a data folder, but the store is ${advice}, or name a folder with --data.`,
    );
  };
}

/** For a command that reads the settings once. */
export async function readEntries(flags: Entries): Promise<Entries> {
  const layers = await Layers.open(flags, process.env);
  await layers.close();
  return layers.entries;
}

function shown(name: Name, entries: Entries): Shown {
  const { mask = (raw: Raw) => raw, listing, default: byDefault } = SETTINGS[name];
  const entry = entries[name];
  if (!entry) return { value: byDefault ?? (listing ? [] : null), source: 'default' };
  const { raw, source } = entry;
  return { value: Array.isArray(raw) ? raw.map((item) => mask(item)) : mask(raw), source };
}

function tableOf(names: readonly Name[], entries: Entries): string {
  const rows = names.flatMap((name) => {
    const { value, source } = shown(name, entries);
    const items = [value ?? []].flat();
    const texts = items.map((item) => (typeof item === 'string' ? item : JSON.stringify(item)));
    const [first = `(${SETTINGS[name].unset ?? 'none'})`, ...others] = texts;
    return [[keyOf(name), first, source], ...others.map((text) => ['', text, ''])];
  });
  const widthOf = (column: number): number =>
    Math.min(MAX_VALUE_WIDTH, Math.max(...rows.map((row) => row[column].length)));
  return [['KEY', 'VALUE', 'SOURCE'], ...rows]
    .map(
      ([key, value, source]) => `${key.padEnd(widthOf(0))}  ${value.padEnd(widthOf(1))}  ${source}`,
    )
    .map((line) => asPlainText(line.trimEnd()))
    .join('\n');
}
