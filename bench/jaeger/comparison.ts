import { median, printTable, spread } from '../report';
import { CONTENDER_NAMES, type Contender } from '../servers/contenders';

export interface Row<Result> {
  readonly name: string;
  readonly figure: (result: Result) => number;
  readonly digits: number;
  readonly moreIsBetter?: boolean;
}

/** Each ratio is of two runs in one round, and above 1 where Spanline is ahead. */
export function printComparison<Result>(
  title: string,
  results: Record<Contender, Result[]>,
  rows: readonly Row<Result>[],
): void {
  const lines = rows.map(({ name, figure, digits, moreIsBetter }) => {
    const figures = CONTENDER_NAMES.map((contender) => results[contender].map(figure));
    const [own, ...peers] = figures;
    const ratios = peers.map((peer) =>
      median(peer) > 0 && median(own) > 0
        ? spread(
            own.map((each, round) => (moreIsBetter ? each / peer[round] : peer[round] / each)),
            1,
          )
        : '',
    );
    return [name, ...figures.map((each) => spread(each, digits)), ...ratios];
  });
  printTable(`${title} (${results.Spanline.length} rounds)`, [
    ['', ...CONTENDER_NAMES, 'ahead of Badger, ×', 'ahead of memory, ×'],
    ...lines,
  ]);
}
