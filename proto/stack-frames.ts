import { isTraceback } from './python-traceback';

export const LIBRARY_FRAME =
  /node_modules|[( ]node:|(?:site|dist)-packages|\bat (?:java|jdk|sun)\./;
/** The standard libraries of Python, Go and .NET, Go's modules, and Node's before version 16. */
const OTHER_LIBRARY_FRAME =
  /\/lib\/python\d|\/pkg\/mod\/|\/go\/src\/[a-z]+\/|\bat (?:System|Microsoft)\.|[( ]internal\//;

const MAX_LINES = 200;
const MAX_LINE_LENGTH = 500;

export interface Frame {
  /** Empty if it has no name. */
  readonly function: string;
  readonly file: string;
}

/** The innermost frames of the app's own code, in a stack trace of Node, Python, Java, .NET or Go. */
export function appFramesOf(stack: string, count: number): Frame[] {
  const lines = isTraceback(stack)
    ? stack
        .slice(-MAX_LINES * MAX_LINE_LENGTH)
        .split('\n')
        .reverse()
    : stack.split('\n', MAX_LINES);
  const frames: Frame[] = [];
  for (let at = 0; at < lines.length && frames.length < count; at++) {
    const line = lines[at];
    if (line.length > MAX_LINE_LENGTH || LIBRARY_FRAME.test(line)) continue;
    const frame = frameOf(line.trim(), lines[at - 1]);
    if (frame && !OTHER_LIBRARY_FRAME.test(line)) frames.push(frame);
  }
  return frames;
}

/** Undefined for a line that names no place in a file, such as `at Array.map (<anonymous>)`. */
function frameOf(line: string, lineBefore = ''): Frame | undefined {
  if (line.startsWith('at ')) {
    const call = line.slice(line.startsWith('at async ') ? 9 : 3);
    const inDotNet = /\) in (.+):line \d+$/.exec(call);
    if (inDotNet) return { function: call.slice(0, call.indexOf('(')), file: inDotNet[1] };
    // Node may print an error's properties after its last frame.
    const position = /(?::\d+){1,2}(\)?)(?: \{)?$/.exec(call);
    if (!position) return undefined;
    const open = position[1] ? call.indexOf('(') : -1;
    return {
      function: call.slice(0, Math.max(0, open)).trim(),
      file: call.slice(open + 1, position.index),
    };
  }
  const inPython = /^[| ]*File "([^"]*)", line \d+, in (.+)$/.exec(line);
  if (inPython) return { function: inPython[2], file: inPython[1] };
  const inGo = /^(\S+\.go):\d+(?: \+0x[\da-f]+)?$/.exec(line);
  if (!inGo) return undefined;
  const name = lineBefore.slice(0, MAX_LINE_LENGTH).replace(/\([^()]*\)\s*$| in goroutine .*/, '');
  return { function: name.trim(), file: inGo[1] };
}
