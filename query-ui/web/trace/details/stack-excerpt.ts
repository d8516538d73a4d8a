import { clipped } from '../../../../analysis/format';
import { isTraceback, PYTHON_FRAME } from '../../../../proto/python-traceback';
import { LIBRARY_FRAME } from '../../../../proto/stack-frames';

/** Lines in a row, and how many were left out before them. */
interface Passage {
  readonly skippedLineCount: number;
  readonly text: string;
}

export interface Excerpt {
  readonly passages: readonly Passage[];
  /** How many characters it leaves out. */
  readonly leftCount: number;
}

const [FIRST_LINES, LAST_LINES] = [5, 2];
const LINES_AFTER_ERROR = 4;
/** A frame of Python's is its file, its source, and marks under that. */
const LINES_OF_PYTHON_FRAME = 3;
/** Of a longer chain, half from each end. */
const MAX_ERRORS = 12;
const MAX_LINE_LENGTH = 500;
/** To fold fewer would save little room. */
const MIN_SKIPPED_LINES = 5;

/** How Java, Node, .NET, Go and Rust introduce a further error, and a line that names one. */
const ERROR_LINE =
  /^[\s|]*(?:Caused by|Suppressed:|\[cause\]|--->|panic:|[\w.$]*(?:Error|Exception)(?::|\s*$))/;

/**
 * The lines of a stack trace that say what went wrong: both ends, and each error of a chain with the
 * frame that threw it and the app's nearest own. Python prints those frames before the error, and
 * other languages after it.
 *
 * @param wholeLength so many characters at the start are kept in any case
 */
export function stackExcerpt(text: string, wholeLength = 0): Excerpt {
  const lines = text.slice(wholeLength).split(/(?<=\n)/);
  const isKept = tellingLines(lines, isTraceback(text));
  const passages = [{ skippedLineCount: 0, text: text.slice(0, wholeLength) }];
  let leftCount = 0;
  for (let at = 0; at < lines.length; ) {
    const nextKept = isKept.indexOf(1, at);
    if (nextKept - at >= MIN_SKIPPED_LINES) {
      passages.push({ skippedLineCount: nextKept - at, text: '' });
      for (; at < nextKept; at++) leftCount += lines[at].length;
    }
    const line = lines[at++];
    const excess = Math.max(0, line.trimEnd().length - MAX_LINE_LENGTH);
    passages[passages.length - 1].text += excess > 0 ? `${clipped(line, MAX_LINE_LENGTH)}\n` : line;
    leftCount += excess;
  }
  return { passages, leftCount };
}

/** By line, 1 for those to keep. */
function tellingLines(lines: readonly string[], isPython: boolean): Uint8Array {
  const isKept = new Uint8Array(lines.length);
  const keep = (from: number, count: number) => isKept.fill(1, Math.max(0, from), from + count);
  keep(0, FIRST_LINES);
  keep(lines.length - LAST_LINES, LAST_LINES);

  const isIndented = (at: number): boolean => /^[ \t]/.test(lines[at] ?? '');
  // Python's errors may have any name, and are the first line to follow the indented frames.
  const isError = (at: number): boolean =>
    ERROR_LINE.test(lines[at]) || (isPython ? isIndented(at - 1) && !isIndented(at) : at === 0);
  const isOwnFrame = (at: number): boolean =>
    (isPython ? PYTHON_FRAME.test(lines[at]) : isIndented(at)) && !LIBRARY_FRAME.test(lines[at]);

  const errors = [...lines.keys()].filter(isError);
  errors.forEach((error, position) => {
    if (position >= MAX_ERRORS / 2 && errors.length - position > MAX_ERRORS / 2) return;
    keep(error, 1 + LINES_AFTER_ERROR);
    const [step, end] = isPython
      ? [-1, errors[position - 1] ?? -1]
      : [1, errors[position + 1] ?? lines.length];
    let own = error + step;
    while (own !== end && !isOwnFrame(own)) own += step;
    if (own !== end) keep(own, isPython ? 2 : 1);
    if (!isPython) return;
    const isShortFrame = PYTHON_FRAME.test(lines[error - 2] ?? '');
    const frameLines = LINES_OF_PYTHON_FRAME - Number(isShortFrame);
    keep(error - frameLines, frameLines);
  });
  return isKept;
}
