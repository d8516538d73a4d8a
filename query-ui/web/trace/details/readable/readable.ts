import { isJson, JSON_SYNTAX } from './json';
import { isSql, SQL_SYNTAX } from './sql';
import { isStackTrace, STACK_TRACE_SYNTAX } from './stack-trace';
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
