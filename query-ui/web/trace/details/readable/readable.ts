import { isJson, JSON_SYNTAX } from './json';
import { isSql, SQL_SYNTAX } from './sql';
import type { Syntax } from './syntax';

interface Readable {
  readonly text: string;
  readonly syntax?: Syntax;
}

/** Up to this length, a value fits beside its key. */
export const SHORT_VALUE = 48;
const MAX_LAID_OUT = 256 * 1024;

export function readable(key: string, text: string): Readable {
  const syntax = text.length <= MAX_LAID_OUT ? syntaxOf(key, text) : undefined;
  return { text: syntax && text.length > SHORT_VALUE ? syntax.layOut(text) : text, syntax };
}

function syntaxOf(key: string, text: string): Syntax | undefined {
  if (isJson(text)) return JSON_SYNTAX;
  if (isSql(key, text)) return SQL_SYNTAX;
  return isStackTrace(key, text) ? STACK_TRACE_SYNTAX : undefined;
}

const LIBRARY = /node_modules|[( ]node:|site-packages|\bat (?:java|jdk|sun)\./.source;

/** The frames of libraries and of the runtime step back, so that the app's own stand out. */
export const STACK_TRACE_SYNTAX: Syntax = {
  name: 'stack-trace',
  layOut: (text) => text,
  marks: new RegExp(
    `^(?=[ \\t])(?:(?<library>(?=.*(?:${LIBRARY})).+\\r?\\n?)|(?<own>.+\\r?\\n?))`,
    'gm',
  ),
};

export function isStackTrace(key: string, text: string): boolean {
  return text.includes('\n') && (/stack|traceback/i.test(key) || /\n[ \t]+at \S/.test(text));
}
