import { createColors } from 'picocolors';
import { asPlainText } from '../../service/plain-text';
import { CommandError, reasonOf } from './terminal';

const WIDTH_OF_A_PIPE = 120;
const LEAST_WIDTH = 40;
const MOST_WIDTH = 400;
const CHARACTERS_PER_WRITE = 64 * 1024;

/** The reader has had enough, as `head` does. Only for an export is that a failure. */
export class PipeClosed extends CommandError {}

/** What a view needs to know of where it is shown. */
export interface Screen {
  readonly width: number;
  readonly paint: Paint;
}

/** A command's results, on standard output. */
export class Output implements Screen {
  readonly paint = paintFor(process.stdout);
  readonly isTerminal = process.stdout.isTTY === true;

  /** Read each time, since a terminal may be resized. */
  get width(): number {
    const columns = process.stdout.columns || Number(process.env.COLUMNS) || WIDTH_OF_A_PIPE;
    return Math.min(MOST_WIDTH, Math.max(LEAST_WIDTH, Math.floor(columns)));
  }

  /** Lines are written as they are: others' text in them must have been through `fitted`. */
  async print(lines: Iterable<string>): Promise<void> {
    let text = '';
    for (const line of lines) {
      text += `${line}\n`;
      if (text.length < CHARACTERS_PER_WRITE) continue;
      await writeToStdout(text);
      text = '';
    }
    if (text) await writeToStdout(text);
  }

  /** Indented on a terminal, and otherwise one line. The escapes that make it plain are JSON's. */
  printJson(value: unknown, indented = this.isTerminal): Promise<void> {
    const json = JSON.stringify(value, null, indented ? 2 : 0);
    return this.print(json.split('\n').map(asPlainText));
  }
}

/** Resolves once the chunk is written, so that a slow reader applies backpressure. */
export function writeToStdout(chunk: string | Buffer): Promise<void> {
  // The callback gets any error, which would otherwise also be thrown as an event.
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => {});
  return new Promise((resolve, reject) => {
    process.stdout.write(chunk, (error?: NodeJS.ErrnoException | null) => {
      if (!error) return resolve();
      const message = `Cannot write to standard output: ${reasonOf(error)}.`;
      reject(error.code === 'EPIPE' ? new PipeClosed(message) : new CommandError(message));
    });
  });
}

export type Colour = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'blue' | 'magenta' | 'cyan';

/** The text must be plain already, and cut to size: see `fitted`. */
export type Paint = (colour: Colour, text: string) => string;

/** Colour on a terminal only. `FORCE_COLOR` overrides `NO_COLOR`, as it does in Node. */
export function paintFor(stream: { isTTY?: boolean }, env = process.env): Paint {
  const wanted = env.FORCE_COLOR
    ? !['0', 'false'].includes(env.FORCE_COLOR)
    : stream.isTTY && !env.NO_COLOR && env.TERM !== 'dumb';
  const colours = createColors(Boolean(wanted));
  return (colour, text) => text && colours[colour](text);
}
