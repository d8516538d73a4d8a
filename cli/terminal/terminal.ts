import { getSystemErrorMap } from 'node:util';
import { asPlainText } from '../../service/plain-text';

const PROGRESS_INTERVAL_MS = 500;

/** "no such file or directory", without the call and the path that Node adds. */
export function reasonOf(error: unknown): string {
  const { errno = 0, code, message } = error as NodeJS.ErrnoException;
  // With both IPv4 and IPv6 to try, a failure to connect has a code and nothing else.
  const byCode = [...getSystemErrorMap().values()].find(([name]) => name === code);
  return (getSystemErrorMap().get(errno) ?? byCode)?.[1] ?? message.trim();
}

/** Stops a command with one line. */
export class CommandError extends Error {
  override readonly name = 'CommandError';
}

/** Messages on standard error. On a terminal, slow work also gets a line that is redrawn. */
export class Terminal {
  #drawn = false;

  constructor(private readonly stream: NodeJS.WriteStream = process.stderr) {}

  say(message: string): void {
    this.eraseProgress();
    this.stream.write(`${asPlainText(message)}\n`);
  }

  async withProgress<Result>(describe: () => string, work: Promise<Result>): Promise<Result> {
    if (!this.stream.isTTY) return work;
    const timer = setInterval(() => {
      // A line that wraps cannot be redrawn.
      const line = asPlainText(describe()).slice(0, (this.stream.columns || 80) - 1);
      this.stream.write(`\r${line}\x1b[K`);
      this.#drawn = true;
    }, PROGRESS_INTERVAL_MS);
    try {
      return await work;
    } finally {
      clearInterval(timer);
      this.eraseProgress();
    }
  }

  /** Before anything else is written to the same terminal. */
  eraseProgress(): void {
    if (this.#drawn) this.stream.write('\r\x1b[K');
    this.#drawn = false;
  }
}
