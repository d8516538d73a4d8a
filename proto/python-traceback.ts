// Python prints a stack trace the other way round: the outermost frame first, and the error last.

const HEADING = 'Traceback (most recent call last):';

/** In an exception group, lines start with bars. */
export const PYTHON_FRAME = /^[ \t|]+File "/;

export function isTraceback(text: string): boolean {
  return text.includes(HEADING);
}

/** Of a text that is a traceback, the line that names its last error. Any other text stays whole. */
export function withoutTraceback(text: string): string {
  if (!text.startsWith(HEADING)) return text;
  return /\n(\S.*)/.exec(text.slice(text.lastIndexOf(HEADING)))?.[1] ?? text;
}
