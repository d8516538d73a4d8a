import { createColors } from 'picocolors';
import { asPlainText } from '../../service/plain-text';
import { CommandError, reasonOf } from './terminal';

const WIDTH_OF_A_PIPE = 120;
const LEAST_WIDTH = 40;
const MOST_WIDTH = 400;
const CHARACTERS_PER_WRITE = 64 * 1024;

/** The reader has had enough, as `head` does. That is no failure. */
export class PipeClosed extends Error {}

/** What a view needs to know of where it is shown. */
export interface Screen {
  readonly width: number;
  readonly paint: Paint;
}

/** A command's results, on standard output. */
export class Output implements Screen {
  readonly paint = paintFor(process.stdout);
  readonly isTerminal = process.stdout.isTTY === true;

  constructor() {
    process.stdout.on('error', () => {}); // each write's callback gets the error
  }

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
      await this.#write(text);
      text = '';
    }
    if (text) await this.#write(text);
  }

  /** Indented on a terminal, and otherwise one line. The escapes that make it plain are JSON's. */
  printJson(value: unknown, indented = this.isTerminal): Promise<void> {
    const json = JSON.stringify(value, null, indented ? 2 : 0);
    return this.print(json.split('\n').map(asPlainText));
  }

  async #write(text: string): Promise<void> {
    const error = await new Promise((resolve) => process.stdout.write(text, resolve));
    if (!error) return;
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') throw new PipeClosed();
    throw new CommandError(`Cannot write to standard output: ${reasonOf(error)}.`);
  }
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
