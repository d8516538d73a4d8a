import { asksForNoError, type Condition } from '../../../../query-language/evaluate';
import { TAG_HASHES } from '../../schema/spans';
import { doubleSpelling } from './span-sql';
import { joined, type Statement } from './statement';

const MAX_NEEDS = 8;
const MAX_HASHES = 200;

/** A span must have one of these: a key, or a key with a value. */
type Need = string[][];

/** True of every row, but lets the index on tags rule out those that cannot meet the condition. */
export function tagHint(statement: Statement, condition: Condition): string {
  const hashOf = (texts: string[]): string =>
    `cityHash64(${texts.map((text) => statement.text(text))})`;
  const tests = needsOf(condition)
    .slice(0, MAX_NEEDS)
    .map((need) => `hasAny(${TAG_HASHES}, [${need.map(hashOf)}])`);
  return tests.length > 0 ? `indexHint(${joined('all', tests)})` : 'true';
}

function needsOf(condition: Condition): Need[] {
  if (condition.type === 'all') return condition.of.flatMap(needsOf);
  if (condition.type === 'any') {
    const firsts = condition.of.flatMap((part) => needsOf(part).slice(0, 1));
    const either = firsts.flat();
    const isOfUse = either.length > 0 && either.length <= MAX_HASHES;
    return isOfUse && firsts.length === condition.of.length ? [either] : [];
  }
  if (!('key' in condition)) return [];
  const { key } = condition;
  if (condition.type !== 'tag') return [[[key]]];
  if (asksForNoError(condition)) return [];
  const spellings = new Set([condition.text, doubleSpelling(condition.text)]);
  return [[...spellings].map((text) => [key, text])];
}
