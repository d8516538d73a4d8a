import { asPlainText } from './text/plain-text';

const COLOURS: Record<string, number> = { debug: 2, info: 32, warn: 33, error: 31 };

/** A JSON line of the log, for people: `12:00:01 WARN  Refused spans  spans=3`. */
export function logLineAsText(line: string, isColoured: boolean): string {
  const { level, time, msg = '', err, ...details } = JSON.parse(line);
  const paint = (code: number, text: string): string =>
    isColoured ? `\x1b[${code}m${text}\x1b[0m` : text;
  const fields = Object.entries(details).map(([key, value]) => {
    const isWord = typeof value === 'string' && /^[^\s"]+$/.test(value);
    return `  ${paint(2, `${asPlainText(key)}=`)}${asPlainText(isWord ? value : JSON.stringify(value))}`;
  });
  const stack = err === undefined ? [] : String(err?.stack ?? JSON.stringify(err)).split('\n');
  const clock = paint(2, new Date(time).toTimeString().slice(0, 8));
  const label = paint(COLOURS[level] ?? 31, level.toUpperCase().padEnd(5));
  const first = `${clock} ${label} ${asPlainText(msg)}${fields.join('')}`;
  return `${[first, ...stack.map((each) => `    ${asPlainText(each)}`)].join('\n')}\n`;
}
