import type { Worker } from 'node:worker_threads';
import { type Log, RateLimitedLog } from './log';

const MAX_HELD = 16;
const MAX_TEXT_LENGTH = 4096;
/** As Node prints one: `(node:7) [DEP0005] DeprecationWarning: Buffer() is deprecated`. */
const PRINTED = /^\(node:\d+\) (?:\[(\S+)\] )?(\w{0,60}Warning): (.*)/s;

const held: Error[] = [];
let onWarning: ((warning: Error) => void) | undefined;

/** Keeps Node's warnings from being printed, until `logWarnings` has a log for them. */
export function holdWarnings(): void {
  // Under --no-warnings there is none, and then nothing is logged either.
  const print = process.listeners('warning').find(({ name }) => name === 'onWarning');
  if (!print) return;
  process.off('warning', print).on('warning', (warning) => {
    if (onWarning) onWarning(warning);
    else if (held.length < MAX_HELD) held.push(warning);
  });
  // A server that fails before it has a log may have been told why.
  process.once('exit', () => held.forEach(print));
}

/** Node's warnings, and what this thread's workers print, would be plain text among the log's JSON. */
export function logWarnings(log: Pick<Log, 'warn'>): void {
  const limited = new RateLimitedLog(log);
  const warn = (name: string, details: Record<string, unknown>): void =>
    limited.warn(`Node.js emitted a ${name}`, details);
  holdWarnings();
  onWarning = (warning) => {
    const { name, message, code } = warning as NodeJS.ErrnoException;
    warn(name, { code, reason: message, err: warning });
  };
  held.splice(0).forEach(onWarning);

  process.on('worker', ({ stderr, threadId: thread }: Worker) => {
    stderr.unpipe(process.stderr);
    stderr.resume().on('data', (chunk: Buffer) => {
      for (const printed of String(chunk).split(/^(?=\(node:\d+\) )/m)) {
        const text = printed
          .replace(/^\(Use `.*/m, '')
          .trim()
          .slice(0, MAX_TEXT_LENGTH);
        const [, code, name, reason] = PRINTED.exec(text) ?? [];
        if (name) warn(name, { code, reason, thread });
        else limited.warn('A thread wrote to standard error', { text, thread });
      }
    });
  });
}
