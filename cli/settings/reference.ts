import { SECTIONS } from './schema';
import { flagOf, keyOf, type Setting, variableOf } from './setting';

const HEADINGS = ['Key, flag, variable', 'Meaning', 'Default', 'Part', 'Reloads'];

/** docs/reference/settings.md */
export function referencePage(): string {
  const sections = Object.entries(SECTIONS).map(([title, section]) => {
    const rows = Object.entries<Setting>(section).map(([name, setting]) => rowOf(name, setting));
    return `## ${title}\n\n${tableOf(rows)}`;
  });
  return [
    '# Settings\n',
    '<!-- Made from cli/settings/schema by "npm run docs:settings". -->\n',
    '[Configuration](../guides/deploying.md#configuration) says where to put them and how to write their values.\n',
    ...sections,
  ].join('\n');
}

function rowOf(name: string, setting: Setting): string[] {
  const key = setting.notInFiles ? [] : [keyOf(name)];
  const names = [...key, `${flagOf(name)} ${setting.takes}`, variableOf(name)];
  const meaning = setting.meaning.replace(/--[a-z-]+|\S+:\/\/\S*[^\s,;]/g, '`$&`');
  const alias = setting.alias ? ` Also named \`${keyOf(setting.alias)}\`.` : '';
  return [
    names.map((each) => `\`${each}\``).join('<br>'),
    `${meaning[0].toUpperCase()}${meaning.slice(1)}.${setting.listing ? ' A list.' : ''}${alias}`,
    setting.default ? `\`${setting.default}\`` : (setting.unset ?? ''),
    setting.roles?.join(', ').replace('standalone ', '') ?? 'all',
    setting.reloads ? 'yes' : '',
  ];
}

/** Aligned, as the formatter would have it. */
function tableOf(rows: string[][]): string {
  const widths = HEADINGS.map((_, at) =>
    Math.max(...[HEADINGS, ...rows].map((row) => row[at].length)),
  );
  return [HEADINGS, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((cells) => `| ${cells.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |\n`)
    .join('');
}
