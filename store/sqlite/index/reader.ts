import type { Database } from 'better-sqlite3';
import { prepareAll } from '../database';
import { addBlocksWith, entriesOf, pageKey, pageOf, type Run, SELECT_RUNS } from './run';
import { type Expression, termsIn } from './terms';

/** For each term, the ids of the blocks that have it, in any order and perhaps more than once. */
type LookUp = (terms: readonly number[]) => number[][];

const QUERIES = {
  runs: SELECT_RUNS,
  page: 'SELECT entries FROM term_pages WHERE key = ?',
};

export class IndexReader {
  readonly #lookUp: LookUp;

  constructor(database: Database, format: number) {
    this.#lookUp = format === 1 ? lookUpInFormat1(database) : lookUpInRuns(database);
  }

  /** The ids of the blocks that meet the expression, lowest first. */
  blocks(expression: Expression): Uint32Array {
    const terms = [...new Set(termsIn(expression))];
    const found = this.#lookUp(terms);
    return evaluate(expression, new Map(terms.map((term, index) => [term, found[index]])));
  }
}

function evaluate(expression: Expression, blocksOf: ReadonlyMap<number, number[]>): Uint32Array {
  if (typeof expression === 'number') return thoseIn(1, blocksOf.get(expression) as number[]);
  const ids = expression.of.flatMap((part) => Array.from(evaluate(part, blocksOf)));
  return thoseIn(expression.type === 'all' ? expression.of.length : 1, ids);
}

/** The ids that occur at least this many times, sorted and without repeats. */
function thoseIn(times: number, ids: readonly number[]): Uint32Array {
  const sorted = new Uint32Array(ids).sort();
  let count = 0;
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (end < sorted.length && sorted[end] === sorted[start]) end++;
    if (end - start >= times) sorted[count++] = sorted[start];
  }
  return sorted.subarray(0, count);
}

function lookUpInRuns(database: Database): LookUp {
  const sql = prepareAll(database, QUERIES);
  sql.page.pluck();
  // Reads in one transaction, because a merge could otherwise delete a run's pages.
  return database.transaction((terms: readonly number[]) => {
    const found = terms.map((): number[] => []);
    for (const run of sql.runs.all() as Run[]) {
      const pages: Uint32Array[] = [];
      terms.forEach((term, index) => {
        const page = pageOf(run, term);
        pages[page] ??= entriesOf(sql.page.get(pageKey(run, page)));
        addBlocksWith(run, pages[page], term, found[index]);
      });
    }
    return found;
  });
}

/** Its index is a contentless FTS5 table, where a term is six digits of base 32, lowest first. */
function lookUpInFormat1(database: Database): LookUp {
  const select = database.prepare('SELECT rowid FROM block_terms(?)').pluck();
  const encode = (term: number): string =>
    [...term.toString(32).padStart(6, '0')].reverse().join('');
  return (terms) => terms.map((term) => select.all(encode(term)) as number[]);
}
