import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SteadyClock, uptimeMs } from '../../service/steady-clock';

const SAVE_INTERVAL_MS = 60_000;
/** Not `.json`: nodemon would restart an app whose folder holds the data folder at every save. */
const FILE_NAME = 'clock.state';
const EARLIER_FILE_NAME = 'clock.json';

/** Three clocks, read at one moment. */
interface Reading {
  readonly folderMs: number;
  readonly wallMs: number;
  readonly uptimeMs: number;
}

/**
 * The clock by which a data folder's arrivals are stamped and expire. It goes on from where the last
 * writer left it. A wrong wall clock looks just like a long downtime, so the time in between counts only
 * as far as the machine's uptime confirms it. It thus falls behind by the time that the machine is off.
 */
export class FolderClock {
  /** How much more time the wall clock showed since the last writer than was counted; negative for less. */
  readonly uncountedMs: number;
  readonly #path: string;
  readonly #clock: SteadyClock;
  #savedAtMs = Number.NEGATIVE_INFINITY;

  /** @param lastArrivalMs where it starts if no reading was saved, as in a backup */
  constructor(dataFolder: string, lastArrivalMs = Number.POSITIVE_INFINITY) {
    this.#path = join(dataFolder, FILE_NAME);
    const [wallMs, upMs] = [Date.now(), uptimeMs()];
    const startMs = Math.min(lastArrivalMs, wallMs);
    const saved = readSaved(this.#path) ?? readSaved(join(dataFolder, EARLIER_FILE_NAME));
    const last = saved ?? { folderMs: startMs, wallMs: startMs, uptimeMs: upMs };
    // At least this much has passed, whether or not the machine has restarted.
    const confirmedMs = upMs >= last.uptimeMs ? upMs - last.uptimeMs : upMs;
    // The wall clock bounds it too, since the folder may have come from another machine.
    const countedMs = Math.max(0, Math.min(confirmedMs, wallMs - last.wallMs));
    this.uncountedMs = wallMs - last.wallMs - countedMs;
    this.#clock = new SteadyClock(last.folderMs + countedMs);
  }

  nowMs(): number {
    return this.#clock.nowMs();
  }

  saveIfDue(): void {
    if (this.nowMs() - this.#savedAtMs >= SAVE_INTERVAL_MS) this.save();
  }

  save(): void {
    const reading: Reading = { folderMs: this.nowMs(), wallMs: Date.now(), uptimeMs: uptimeMs() };
    try {
      writeFileSync(`${this.#path}.new`, JSON.stringify(reading));
      renameSync(`${this.#path}.new`, this.#path);
      this.#savedAtMs = reading.folderMs;
    } catch {} // as on a full disk; an older reading, or none, can only delay expiry
  }
}

function readSaved(path: string): Reading | undefined {
  try {
    const saved: Reading = JSON.parse(readFileSync(path, 'utf8'));
    const isWhole = [saved.folderMs, saved.wallMs, saved.uptimeMs].every(Number.isFinite);
    return isWhole ? saved : undefined;
  } catch {
    return undefined;
  }
}
