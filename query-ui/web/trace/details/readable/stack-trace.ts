import type { Syntax } from './syntax';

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
