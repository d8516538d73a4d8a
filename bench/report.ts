import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { withoutSettings } from '../test/support/spanline';

/** Runs Node with these words, and reads what it prints as JSON. */
export async function outputOf<Result>(words: string[]): Promise<Result> {
  const env = withoutSettings(process.env);
  return JSON.parse((await promisify(execFile)(process.execPath, words, { env })).stdout);
}

export function percent(share: number): string {
  return `${(share * 100).toFixed(2)}%`;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** The median, then the range: `1.20 (1.15–1.31)`. */
export function spread(values: readonly number[], digits: number): string {
  if (values.length === 1) return values[0].toFixed(digits);
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map(
    (value) => value.toFixed(digits),
  );
  return `${middle} (${least}–${most})`;
}

/** Runs the contenders in turn, round after round, so that a drift in the machine's speed hits all. */
export async function alternate<Name extends string, Result>(
  rounds: number,
  names: readonly Name[],
  run: (name: Name) => Promise<Result>,
): Promise<Record<Name, Result[]>> {
  const results = Object.fromEntries(names.map((name) => [name, [] as Result[]]));
  for (let round = 0; round < rounds; round++) {
    for (const name of names) results[name].push(await run(name));
  }
  return results as Record<Name, Result[]>;
}

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  console.log(`\n${title}`);
  for (const row of rows) {
    console.log(
      `  ${row.map((cell, column) => cell.padEnd(widths[column])).join('   ')}`.trimEnd(),
    );
  }
}

export const QUICK_FLAG = '--quick';
export const isQuick = process.argv.includes(QUICK_FLAG);

/** A count of rounds, spans or seconds: for the full form, and for the quick one. */
export function sized<Size>(full: Size, quick: Size): Size {
  return isQuick ? quick : full;
}
