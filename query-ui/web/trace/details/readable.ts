import { isTraceback } from '../../../../proto/python-traceback';
import { LIBRARY_FRAME } from '../../../../proto/stack-frames';

/** How one kind of text is made easier to read. */
export interface Syntax {
  readonly name: string;
  /** Changes white space only. */
  layOut(text: string): string;
  /** A match is marked with the name of the group that took it, if any did. */
  readonly marks: RegExp;
}

interface Piece {
  readonly text: string;
  readonly mark?: string;
}

/** Each mark is an element on the page. The text after the last one stays plain. */
const MAX_MARKS = 1000;

/** Joined, the pieces are the text again. */
export function piecesOf(text: string, { marks }: Syntax): Piece[] {
  const pieces: Piece[] = [];
  let position = 0;
  for (const { 0: found, index, groups = {} } of text.matchAll(marks)) {
    const mark = Object.keys(groups).find((name) => groups[name]);
    if (!mark) continue;
    pieces.push({ text: text.slice(position, index) }, { text: found, mark });
    position = index + found.length;
    if (pieces.length >= 2 * MAX_MARKS) break;
  }
  return [...pieces, { text: text.slice(position) }].filter((piece) => piece.text);
}

interface Readable {
  readonly text: string;
  readonly syntax?: Syntax;
}

/** Up to this length, a value fits beside its key. */
export const SHORT_VALUE = 48;
const MAX_LAID_OUT = 256 * 1024;

export function readable(key: string, text: string): Readable {
  const syntax = syntaxOf(key, text);
  return { text: syntax && text.length > SHORT_VALUE ? syntax.layOut(text) : text, syntax };
}

function syntaxOf(key: string, text: string): Syntax | undefined {
  if (text.length <= MAX_LAID_OUT && isJson(text)) return JSON_SYNTAX;
  if (text.length <= MAX_LAID_OUT && isSql(key, text)) return SQL_SYNTAX;
  return isStackTrace(key, text) ? STACK_TRACE_SYNTAX : undefined;
}

/** The frames of libraries and of the runtime step back, so that the app's own stand out. */
export const STACK_TRACE_SYNTAX: Syntax = {
  name: 'stack-trace',
  layOut: (text) => text,
  marks: new RegExp(
    `^(?=[ \\t])(?:(?<library>(?=.*(?:${LIBRARY_FRAME.source})).+\\r?\\n?)|(?<own>.+\\r?\\n?))`,
    'gm',
  ),
};

function isStackTrace(key: string, text: string): boolean {
  if (!text.includes('\n')) return false;
  return /stack|traceback|backtrace/i.test(key) || /\n[ \t]+at \S/.test(text) || isTraceback(text);
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{[]\s*[}\]]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Deeper levels are not indented further, or a text of brackets would grow with its square. */
const MAX_INDENT = 16;

export const JSON_SYNTAX: Syntax = {
  name: 'json',
  layOut: indented,
  marks: /(?<quiet>"(?:[^"\\]|\\.)*":)|"(?:[^"\\]|\\.)*"?|(?<literal>[\w.+-]+)/g,
};

/** Of an object or an array. */
function isJson(text: string): boolean {
  if (!/^\s*[{[]/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Only white space changes. Writing parsed JSON out would round numbers and drop repeated keys. */
function indented(text: string): string {
  let depth = 0;
  const newLine = (): string => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  const parts = (text.match(TOKEN) ?? []).map((token) => {
    if (token === '{' || token === '[') {
      depth++;
      return token + newLine();
    }
    if (token === '}' || token === ']') {
      depth--;
      return newLine() + token;
    }
    if (token === ',') return `,${newLine()}`;
    return token === ':' ? ': ' : token;
  });
  return parts.join('');
}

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
function isSql(key: string, text: string): boolean {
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
