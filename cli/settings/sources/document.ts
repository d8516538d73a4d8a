import { type Entries, entryOf, nameOfKey, settingError } from '../entries';
import { allNamesOf, NAMES, SETTINGS } from '../schema';
import { flagOf, GROUPS, isTable, keyOf, type Raw, variableOf } from '../setting';
import { parseToml, parseYaml } from './syntax';

/** What a configuration file sets. Its syntax goes by `path`, or else by how the text begins. */
export function documentEntries(text: string, path: string, source: string): Entries {
  const entries: Entries = {};
  for (const [key, raw] of keysOf(parse(text, path, source))) {
    const name = nameOfKey(key, source);
    if (SETTINGS[name].notInFiles) {
      throw settingError(
        source,
        `A file cannot set ${key}. Use ${flagOf(name)} or ${variableOf(name)}.`,
      );
    }
    if (entries[name]) throw settingError(source, `It sets ${key} twice.`);
    entries[name] = entryOf(name, raw, source);
  }
  return entries;
}

function parse(text: string, path: string, source: string): Record<string, Raw> {
  const beginsAsToml = /^\s*(\[|[\w."'-]+\s*=)/.test(text.replace(/^[ \t]*#.*/gm, ''));
  const isToml = /\.toml$/i.test(path) || (beginsAsToml && !/\.(ya?ml|json)$/i.test(path));
  let document: Raw;
  try {
    document = (isToml ? parseToml(text) : parseYaml(text)) ?? {};
  } catch (error) {
    const syntax = isToml ? 'TOML' : 'YAML or JSON';
    throw settingError(source, `It cannot be read as ${syntax}: ${(error as Error).message}.`);
  }
  if (isTable(document)) return document;
  throw settingError(source, 'It must be a table of settings, such as "retention: 3d".');
}

/** `log: { level: warn }` and `log.level: warn` are the same. */
function keysOf(document: Record<string, Raw>): [key: string, raw: Raw][] {
  return Object.entries(document).flatMap(([key, raw]): [string, Raw][] => {
    const isSetting = !GROUPS.includes(key) && NAMES.flatMap(allNamesOf).map(keyOf).includes(key);
    if (isSetting || !isTable(raw)) return [[key, raw]];
    return Object.entries(raw).map(([inner, value]) => [`${key}.${inner}`, value]);
  });
}
