import { createColors } from 'picocolors';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { asPlainText } from './plain-text';

export type Log = Logger;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
type LogLevel = (typeof LOG_LEVELS)[number];

export const LOG_FORMATS = ['text', 'json'] as const;
type LogFormat = (typeof LOG_FORMATS)[number];

/** Lines on standard error. Both formats escape control characters, so senders' text stays text. */
export function createLog(level: LogLevel, format: LogFormat, isColoured: boolean): Log {
  // A log on a full disk must not end the process. What cannot be written is held up to a bound.
  const output = destination({ fd: 2, sync: true, maxLength: 1024 * 1024 }).on('error', () => {});
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    format === 'json' ? output : { write: (line) => output.write(logLineAsText(line, isColoured)) },
  );
}

const QUIET_MS = 10_000;

/**
 * For errors that can repeat thousands of times a second: each message is written at most once in
 * ten seconds, with the number of times that it was suppressed. The metrics count every one.
 */
export class RateLimitedLog {
  readonly #byMessage = new Map<string, { writtenAtMs: number; suppressed: number }>();

  constructor(
    private readonly log: Pick<Log, 'warn'>,
    private readonly nowMs: () => number = () => performance.now(),
  ) {}

  /** @param message a constant, which bounds the map; whatever varies goes into `details` */
  warn(message: string, details: Record<string, unknown>): void {
    const now = this.nowMs();
    const last = this.#byMessage.get(message);
    if (last && now - last.writtenAtMs < QUIET_MS) {
      last.suppressed++;
      return;
    }
    this.#byMessage.set(message, { writtenAtMs: now, suppressed: 0 });
    this.log.warn(
      last?.suppressed ? { ...details, suppressed: last.suppressed } : details,
      message,
    );
  }
}

const COLOURS = { debug: 'dim', info: 'green', warn: 'yellow', error: 'red' } as const;

/** A JSON line of the log, for people: `12:00:01 WARN  Refused spans  spans=3`. */
export function logLineAsText(line: string, isColoured: boolean): string {
  const { level, time, msg = '', err, ...details } = JSON.parse(line);
  const paint = createColors(isColoured);
  const fields = Object.entries(details).map(([key, value]) => {
    const isWord = typeof value === 'string' && /^[^\s"]+$/.test(value);
    return `  ${paint.dim(`${asPlainText(key)}=`)}${asPlainText(isWord ? value : JSON.stringify(value))}`;
  });
  const stack = err === undefined ? [] : String(err?.stack ?? JSON.stringify(err)).split('\n');
  const clock = paint.dim(new Date(time).toTimeString().slice(0, 8));
  const label = paint[COLOURS[level as keyof typeof COLOURS] ?? 'red'](
    level.toUpperCase().padEnd(5),
  );
  const first = `${clock} ${label} ${asPlainText(msg)}${fields.join('')}`;
  return `${[first, ...stack.map((each) => `    ${asPlainText(each)}`)].join('\n')}\n`;
}
