import { InvalidArgumentError } from 'commander';
import { isPemText } from '../../service/tls/pem-files';
import { headerText, suggestion, yesOrNo } from './values';

/** A value as a source has it. Every leaf is text, so that it reads the same from any source. */
export type Raw = string | readonly Raw[] | { readonly [key: string]: Raw };

/** A standalone agent has no collector in its process. `serve` is a process with all three parts. */
export type Role =
  'agent' | 'standalone agent' | 'collector' | 'ingester' | 'query' | 'serve' | 'demo';

export type Part = 'agent' | 'collector' | 'ingester' | 'query' | 'demo';

export function rolesOf(parts: Iterable<Part>): Role[] {
  const roles = [...parts];
  if (!roles.includes('agent')) return roles;
  return [...roles, roles.includes('collector') ? 'serve' : 'standalone agent'];
}

interface SettingInfo {
  /** Stands for the value in the help, such as `<size>`. */
  readonly takes: string;
  /** One phrase, for the help and the reference page. */
  readonly meaning: string;
  /** Who uses it. By default every server. */
  readonly roles?: readonly Role[];
  /** An earlier name, whose flag, key and variable keep working. */
  readonly alias?: string;
  /** As a user would type it. */
  readonly default?: string;
  /** What holds with no value, where that cannot be typed. */
  readonly unset?: string;
  /** A change takes effect with no restart. */
  readonly reloads?: boolean;
  /** Hides the secrets in the value, or in one item of a list. Errors never quote such a value. */
  readonly mask?: (raw: Raw) => Raw;
  /** It is a credential, or holds one. */
  readonly isSecret?: boolean;
  /** It says where settings come from, so a configuration file cannot set it. */
  readonly notInFiles?: boolean;
}

/** How one text lists several items: between commas or other marks, as YAML or JSON, or not at all. */
type ListSyntax = 'commas' | RegExp | 'yaml' | 'single';

export interface Setting<Value = unknown> extends SettingInfo {
  /** Only a list has one. */
  readonly listing?: ListSyntax;
  /** Throws `InvalidArgumentError`, saying what the value must be. */
  read(raw: Raw | undefined): Value;
}

type Parse<Value> = (text: string) => Value;
type Read<Value> = (raw: Raw | undefined) => Value;

/** The values of a group of settings. Durations are in milliseconds, and sizes in bytes. */
export type ValuesOf<Group> = {
  readonly [Name in keyof Group]: Group[Name] extends Setting<infer Value> ? Value : never;
};

export const MASK = '********';

export function one<Value>(
  parse: Parse<Value>,
  about: SettingInfo & { default: string },
): Setting<Value>;
export function one<Value>(parse: Parse<Value>, about: SettingInfo): Setting<Value | undefined>;
export function one<Value>(parse: Parse<Value>, about: SettingInfo): Setting<Value | undefined> {
  return { ...about, read: (raw) => optional(leaf(parse))(raw ?? about.default) };
}

/** A flag that may stand alone. */
export function toggle(about: Omit<SettingInfo, 'takes' | 'default'>): Setting<boolean> {
  return one(yesOrNo, { ...about, takes: '[boolean]', default: 'false' });
}

export function token(about: Omit<SettingInfo, 'takes' | 'default'>): Setting<string | undefined> {
  return one(headerText, { ...about, takes: '<token>', isSecret: true, mask: () => MASK });
}

/** Its flag may be repeated. A later source replaces the whole list. */
export function many<Item>(
  read: Read<Item>,
  listing: ListSyntax,
  about: SettingInfo,
): Setting<Item[]> {
  return { ...about, listing, read: (raw = []) => listOf(read)(raw) };
}

/** Adds what the value must meet as a whole. */
export function checked<Value>(
  setting: Setting<Value>,
  check: (value: Value) => void,
): Setting<Value> {
  return {
    ...setting,
    read(raw) {
      const value = setting.read(raw);
      check(value);
      return value;
    },
  };
}

export function leaf<Value>(parse: Parse<Value>): Read<Value> {
  return (raw) => {
    if (typeof raw === 'string') return parse(raw);
    throw new InvalidArgumentError(
      raw === undefined ? 'It is missing.' : 'It must be one value, not a list or a table.',
    );
  };
}

export function optional<Value>(read: Read<Value>): Read<Value | undefined> {
  return (raw) => (raw === undefined ? undefined : read(raw));
}

/** One item may stand for a list of it. */
export function listOf<Item>(read: Read<Item>): Read<Item[]> {
  return (raw) =>
    Array.isArray(raw)
      ? raw.map((item, index) => within(raw.length > 1 && `Item ${index + 1}`, () => read(item)))
      : [read(raw)];
}

export function recordOf<Shape>(fields: { [Name in keyof Shape]: Read<Shape[Name]> }): Read<Shape> {
  const names = Object.keys(fields);
  return (raw) => {
    if (!isTable(raw)) throw new InvalidArgumentError(`It must be like { ${names.join(', ')} }.`);
    // The key is not quoted: with a colon forgotten, a secret becomes one.
    const unknown = Object.keys(raw).find((key) => !names.includes(key));
    if (unknown !== undefined) {
      throw new InvalidArgumentError(
        `It has a key that is none of ${names.join(', ')}.${suggestion(unknown, names)}`,
      );
    }
    const values = Object.entries<Read<unknown>>(fields).map(([name, read]) => [
      name,
      within(name, () => read(raw[name])),
    ]);
    return Object.fromEntries(values);
  };
}

export function isTable(raw: Raw | undefined): raw is { readonly [key: string]: Raw } {
  return typeof raw === 'object' && !Array.isArray(raw);
}

/** A mask. A URL's user, password and query values may each be a key. */
export function maskUrl(raw: Raw): Raw {
  return String(raw)
    .replace(/^([a-z][\w+.-]*:\/\/)?.*@/is, `$1${MASK}@`)
    .replace(/([?&][^=&]*=)[^&]+/g, `$1${MASK}`);
}

export function maskPem(raw: Raw): Raw {
  return isPemText(String(raw)) ? MASK : raw;
}

function within<Value>(place: string | false, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!place || !(error instanceof InvalidArgumentError)) throw error;
    throw new InvalidArgumentError(`${place}: ${error.message}`);
  }
}

/** In a file, the settings that begin with one of these stand in a table of that name. */
export const GROUPS = 'audit auth consul cors log mcp queue redact sampling tail tls'.split(' ');

/** `logLevel` is `log.level` in a file and after `-o`. */
export function keyOf(name: string): string {
  // A key cannot be both a value and a table.
  if (name === 'queue') return 'queue.servers';
  const [, first, initial, rest] = /^([a-z]+)([A-Z])(.*)$/.exec(name) ?? [];
  return GROUPS.includes(first) ? `${first}.${initial.toLowerCase()}${rest}` : name;
}

/** `logLevel` is `--log-level`. */
export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

/** `logLevel` is `SPANLINE_LOG_LEVEL`. */
export function variableOf(name: string): string {
  return `SPANLINE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}
