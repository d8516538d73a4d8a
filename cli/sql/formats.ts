import { DECIMAL } from '../../query-language/value-match';
import { asPlainText } from '../../service/plain-text';
import type { Answer, Cell } from '../../store/sqlite/folder-sql';
import { widthOf } from '../terminal/columns';

/** A table's columns are as wide as its first rows need. The rest is not kept in memory. */
const [MEASURED_ROWS, MEASURED_LENGTH] = [1000, 4 * 1024 * 1024];
/** A longer value is written whole, and shifts only its own row. */
const MAX_COLUMN_WIDTH = 80;

export function* asTable({ columns, rows }: Answer): Generator<string> {
  const rest = rows[Symbol.iterator]();
  const first: Cell[][] = [];
  for (let length = 0; first.length < MEASURED_ROWS && length < MEASURED_LENGTH; ) {
    const { done, value } = rest.next();
    if (done) break;
    first.push(value);
    for (const cell of value) length += textOf(cell).length;
  }
  const layout = columns.map((_, index) => ({
    width: Math.min(
      MAX_COLUMN_WIDTH,
      Math.max(...[columns, ...first].map((row) => widthOf(shown(row[index])))),
    ),
    isNumeric: first.some((row) => ['number', 'bigint'].includes(typeof row[index])),
  }));
  const line = (row: Cell[]): string => {
    const cells = layout.map(({ width, isNumeric }, index) => {
      const text = shown(row[index]);
      const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
      return isNumeric ? padding + text : text + padding;
    });
    return `${cells.join('  ').trimEnd()}\n`;
  };
  yield line(columns);
  yield line(layout.map(({ width }) => '-'.repeat(width)));
  for (const row of first) yield line(row);
  for (let next = rest.next(); !next.done; next = rest.next()) yield line(next.value);
}

export function* asJson({ columns, rows }: Answer): Generator<string> {
  const keys = distinct(columns).map(jsonOf);
  let before = '[';
  for (const row of rows) {
    yield `${before}\n{${row.map((cell, index) => `${keys[index]}:${jsonOf(cell)}`).join(',')}}`;
    before = ',';
  }
  yield before === '[' ? '[]\n' : '\n]\n';
}

export function* asCsv({ columns, rows }: Answer): Generator<string> {
  yield `${columns.map(csvOf).join(',')}\n`;
  for (const row of rows) yield `${row.map(csvOf).join(',')}\n`;
}

function textOf(cell: Cell): string {
  return Buffer.isBuffer(cell) ? cell.toString('hex') : String(cell ?? '');
}

function shown(cell: Cell): string {
  return cell === null ? 'NULL' : asPlainText(textOf(cell));
}

/** As in the query API, an integer that a double cannot hold is a string. */
function jsonOf(cell: Cell): string {
  const isExact =
    typeof cell === 'bigint' ? Number.isSafeInteger(Number(cell)) : Number.isFinite(cell);
  return cell === null || isExact ? String(cell) : asPlainText(JSON.stringify(textOf(cell)));
}

/** `SELECT a.service, b.service` names two columns alike, and an object would keep only one. */
function distinct(names: string[]): string[] {
  const taken = new Set<string>();
  for (const name of names) {
    let candidate = name;
    for (let count = 2; taken.has(candidate); count++) candidate = `${name}_${count}`;
    taken.add(candidate);
  }
  return [...taken];
}

function csvOf(cell: Cell): string {
  if (typeof cell !== 'string') return textOf(cell);
  const plain = cell.replace(/[^\n]+/g, asPlainText);
  // A spreadsheet would run it as a formula.
  const text = /^\s*[=+@-]/.test(plain) && !DECIMAL.test(plain) ? `'${plain}` : plain;
  return text === '' || /[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
