import { appendFileSync } from 'node:fs';
import { maskKnown } from '../failures/mask-secrets';
import { type Log, RateLimitedLog } from '../log';

interface AuditRecord {
  readonly event: 'read' | 'admin' | 'sign-in' | 'refused';
  /** The name of a token. */
  readonly caller?: string;
  readonly peer?: string;
  /** Such as `GET /api/search`, or an MCP tool's name. */
  readonly action: string;
  /** What was asked for, such as a query. */
  readonly detail?: string;
  readonly cause?: string;
}

interface AuditRules {
  /** With none, the records go to the log, and only while there are tokens. */
  readonly file: string | undefined;
  readonly secrets: readonly string[];
}

const MAX_TEXT = 1000;
/** Anybody can cause a refusal. Past this they are only counted, or they could fill the disk. */
const MAX_REFUSALS_A_SECOND = 20;

export class Audit {
  rules: AuditRules = { file: undefined, secrets: [] };
  readonly #log: Log;
  readonly #warnings: RateLimitedLog;
  #refusals = { second: 0, written: 0, heldBack: 0 };

  constructor(log: Log) {
    this.#log = log.child({ audit: true });
    // Whatever `log.level` is or becomes. Given to `child`, an equal level would follow its parent's.
    this.#log.level = 'info';
    this.#warnings = new RateLimitedLog(log);
  }

  write(record: AuditRecord): void {
    const { file, secrets } = this.rules;
    if (!file && secrets.length === 0) return;
    const heldBack = record.event === 'refused' ? this.#countRefusal() : 0;
    if (heldBack === undefined) return;
    const clean = (text: string): string => maskKnown(text, secrets).slice(0, MAX_TEXT);
    const fields = {
      ...record,
      action: clean(record.action),
      detail: record.detail ? clean(record.detail) : undefined,
      heldBack: heldBack || undefined,
    };
    try {
      if (file) appendAudit(file, `${JSON.stringify({ time: new Date(), ...fields })}\n`);
      else this.#log.info(fields, 'Audit');
    } catch (error) {
      const reason = (error as Error).message;
      this.#warnings.warn('The audit file cannot be written, so its records go here', { reason });
      this.#log.info(fields, 'Audit');
    }
  }

  /** Undefined if this one is held back. Otherwise, how many were since the last that was not. */
  #countRefusal(): number | undefined {
    const second = Math.floor(performance.now() / 1000);
    const { heldBack } = this.#refusals;
    const written = second === this.#refusals.second ? this.#refusals.written : 0;
    const isWritten = written < MAX_REFUSALS_A_SECOND;
    this.#refusals = { second, written: written + 1, heldBack: isWritten ? 0 : heldBack + 1 };
    return isWritten ? heldBack : undefined;
  }
}

/** The file is opened each time, so it may be rotated by renaming. */
export function appendAudit(file: string, text: string): void {
  appendFileSync(file, text, { mode: 0o600 });
}
