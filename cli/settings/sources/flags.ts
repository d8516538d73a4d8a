import { type Command, Option } from 'commander';
import { type Entries, entryOf, nameOfKey, settingError } from '../entries';
import { allNamesOf, type Name, SECTIONS, SETTINGS } from '../schema';
import { flagOf } from '../setting';

/** Gives a command the flags of these settings, and `-o`. Call the result once it has parsed them. */
export function addFlags(command: Command, names: readonly Name[]): () => Entries {
  const entries: Entries = {};
  const take = (name: Name, value: string, source: string): void => {
    const { raw } = entryOf(name, value, source);
    const earlier = SETTINGS[name].listing && entries[name]?.raw;
    entries[name] = entryOf(name, earlier ? [earlier, raw].flat() : raw, source);
  };

  for (const [title, section] of Object.entries(SECTIONS)) {
    for (const name of names.filter((each) => each in section)) {
      for (const each of allNamesOf(name)) {
        const option = new Option(`${flagOf(each)} ${SETTINGS[name].takes}`, helpOf(name));
        command.addOption(option.helpGroup(`${title}:`).hideHelp(each !== name));
        command.on(`option:${option.name()}`, (value) => take(name, value ?? 'true', flagOf(each)));
      }
    }
  }
  command.option('-o, --option <key=value>', 'any setting, by its key in a configuration file');
  command.on('option:option', (pair: string) => {
    const [, key, value] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw settingError('-o', 'It takes key=value, such as log.level=debug.');
    const name = nameOfKey(key, '-o');
    if (!names.includes(name))
      throw settingError('-o', `"${command.name()}" has no use for ${key}.`);
    take(name, value, `-o ${key}`);
  });
  return () => entries;
}

function helpOf(name: Name): string {
  const { meaning, listing, unset, default: byDefault = unset } = SETTINGS[name];
  return `${meaning}${listing ? '; repeatable' : ''}${byDefault ? ` (default: ${byDefault})` : ''}`;
}
