import { InvalidArgumentError } from 'commander';
import { asPlainText } from '../../service/plain-text';
import { StartupError } from '../../service/startup-error';
import {
  allNamesOf,
  CHECKS,
  NAMES,
  type Name,
  namesFor,
  SETTINGS,
  type ServerOptions,
} from './schema';
import { keyOf, type Raw, type Role } from './setting';
import { parseYaml } from './sources/syntax';
import { suggestion } from './values';

const MAX_QUOTED = 200;

/** A valid value as it was given. It is plain data, which can be compared and cross to a thread. */
interface Entry {
  /** For a list, its items. */
  readonly raw: Raw;
  /** Such as a file's path, a variable or a flag. */
  readonly source: string;
}

/** What one source sets, or several with the later ones on top. */
export type Entries = Partial<Record<Name, Entry>>;

export function nameOfKey(key: string, source: string): Name {
  const name = NAMES.find((each) => allNamesOf(each).map(keyOf).includes(key));
  if (name) return name;
  throw settingError(
    source,
    `There is no setting ${quoted(key)}.${suggestion(key, NAMES.map(keyOf))}`,
  );
}

export function entryOf(name: Name, given: Raw, source: string): Entry {
  const { read, mask } = SETTINGS[name];
  try {
    const raw = itemsOf(name, given);
    read(raw);
    return { raw, source };
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    const value = mask || typeof given !== 'string' ? 'The value' : quoted(given);
    throw settingError(source, `${value} is wrong for ${keyOf(name)}. ${error.message}`);
  }
}

export function optionsOf(entries: Entries): ServerOptions {
  const values = NAMES.map((name) => [name, SETTINGS[name].read(entries[name]?.raw)]);
  return Object.fromEntries(values);
}

export function settingError(source: string, problem: string): StartupError {
  return new StartupError(asPlainText(`${source}: ${problem}`));
}

function itemsOf(name: Name, given: Raw): Raw {
  const { listing } = SETTINGS[name];
  if (!listing) return given;
  if (typeof given !== 'string' || listing === 'single') return [given].flat();
  if (listing !== 'yaml') {
    return given
      .trim()
      .split(listing === 'commas' ? /[,\n]/ : listing)
      .map((item) => item.trim());
  }
  try {
    return [parseYaml(given) ?? ''].flat();
  } catch (error) {
    throw new InvalidArgumentError(`It must be YAML or JSON, but ${(error as Error).message}.`);
  }
}

function quoted(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}

/**
 * What counts in a process with these roles: one file may serve all parts, and each ignores
 * the settings of the others. Throws if the settings do not go together.
 */
export function effectiveEntries(all: Entries, roles: readonly Role[]): Entries {
  const names = namesFor(roles).filter((name) => all[name]);
  const entries = Object.fromEntries(names.map((name) => [name, all[name]]));
  const options = optionsOf(entries);
  for (const [role, check] of CHECKS) if (roles.includes(role)) check(options, roles);
  return entries;
}
