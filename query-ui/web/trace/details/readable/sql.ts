import type { Syntax } from './syntax';

const CLAUSES = [
  '(?<!delete )from|where|group by|having|order by|limit|union|values|set|returning|on conflict',
  '(?:(?:left|right|full|inner|cross) )?(?:outer )?join',
].join('|');
const OTHER_KEYWORDS = [
  'select|insert|into|update|delete|from|with|distinct|as|on|and|or|not|in|is|null|like|between',
  'exists|case|when|then|else|end|asc|desc|offset|all|for|do|begin|commit|rollback',
].join('|');

// Each of these also ends with the text, which may have been cut.
const STRING = /'(?:[^'\\]|\\.)*'?|\$\$.*?(?:\$\$|$)/.source;
const QUOTED_NAME = /"[^"]*"?|`[^`]*`?/.source;
const COMMENT = /--[^\n]*|\/\*.*?(?:\*\/|$)/.source;

const CLAUSE_START = new RegExp(
  `${STRING}|${QUOTED_NAME}|${COMMENT}| (?<clause>${CLAUSES})(?=[ (])`,
  'gis',
);

export const SQL_SYNTAX: Syntax = {
  name: 'sql',
  layOut: clauseByClause,
  marks: new RegExp(
    `(?<literal>${STRING})|${QUOTED_NAME}|(?<quiet>${COMMENT})|` +
      `(?<![.:@$])\\b(?<keyword>${CLAUSES}|${OTHER_KEYWORDS})\\b`,
    'gis',
  ),
};

/** The attributes for statements also hold the commands of Redis and MongoDB. */
export function isSql(key: string, text: string): boolean {
  return (
    /statement|query|sql/i.test(key) &&
    /^[\s(]*(?:--|\/\*|(?:select|insert|update|delete|with|merge|create|alter)\s)/i.test(text)
  );
}

/** A statement that has line breaks is left as its author laid it out. */
function clauseByClause(text: string): string {
  if (text.trim().includes('\n')) return text;
  return text.replace(CLAUSE_START, (found, clause?: string) => (clause ? `\n${clause}` : found));
}
