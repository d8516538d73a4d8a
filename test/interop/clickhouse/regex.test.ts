import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matchesRegex, mistakeIn } from '../../../query-language/regex';
import { spanSql } from '../../../store/clickhouse/search/condition-sql';
import { Statement } from '../../../store/clickhouse/search/statement';
import { regexLikeText } from '../../support/query-text';
import { makeSpan } from '../../support/spans';
import { openClickHouse } from '../support/clickhouse';

const { seed = 0, numRuns = 100 } = fc.readConfigureGlobal();

it("matches with ClickHouse's RE2 as re2js does", async () => {
  const { writer, connection } = await openClickHouse();
  const texts = fc.string({
    unit: fc.constantFrom(...'ab.(|1 \n\0éÉkΣ😀', 'abc', 'ABC', 'a.c'),
    maxLength: 3,
  });
  const names = [...new Set(fc.sample(texts, { numRuns: 1500, seed, unbiased: true }))];
  await writer.write(names.map((name, at) => makeSpan({ startUs: at, name })));
  const largest = ['\\pL{111}', '[^\\pL\\pN\\pP]{40}', '(?i)\\PL{0,100}', '.{1000}'];
  const scripts = ['Armenian', 'Georgian', 'Devanagari', 'Han', 'Hangul', '^Latin', 'Cs', 'Co'];
  const special = [...largest, ...scripts.map((name) => `\\p{${name}}`), '(?<n>a)'];
  expect(special.filter(mistakeIn)).toEqual([]);
  const regexes = fc
    .sample(regexLikeText, { numRuns: 8 * numRuns, seed, unbiased: true })
    .filter((regex) => !mistakeIn(regex))
    .concat(special);
  const wrong: string[][] = [];
  let matchCount = 0;
  while (regexes.length > 0) {
    const some = regexes.splice(0, 100);
    const statement = new Statement({ connection });
    const tests = some.map((regex) => spanSql(statement, { type: 'operation-regex', regex }));
    const rows = await statement.rows<{ met: number[] }>(
      `SELECT [${tests}] AS met FROM spans ORDER BY start_us`,
    );
    for (const [at, regex] of some.entries()) {
      const name = names.find((name, row) => !rows[row].met[at] === matchesRegex(name, regex));
      if (name !== undefined) wrong.push([regex, name]);
      matchCount += rows.filter(({ met }) => met[at]).length;
    }
  }
  expect(wrong).toEqual([]);
  expect(matchCount).toBeGreaterThan(500);
});
