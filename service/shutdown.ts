import { isatty } from 'node:tty';

export interface Closable {
  close(): Promise<void>;
}

/** Things that were started in order, and are closed in reverse: a source before its sink. */
export class Resources implements Closable {
  readonly #open: Closable[] = [];

  /** Runs `start`. If that fails, closes what it had added so far. */
  static async open(start: (resources: Resources) => Promise<void>): Promise<Resources> {
    const resources = new Resources();
    try {
      await start(resources);
      return resources;
    } catch (error) {
      await resources.close().catch(() => {}); // the first failure is the one to report
      throw error;
    }
  }

  /** As `open`, for things that are closed all at once, so that their waits do not add up. */
  static async openParallel(start: (resources: Resources) => Promise<void>): Promise<Closable> {
    const resources = await Resources.open(start);
    return {
      async close() {
        const results = await Promise.allSettled(
          resources.#open.splice(0).map((each) => each.close()),
        );
        for (const result of results) if (result.status === 'rejected') throw result.reason;
      },
    };
  }

  add<Resource extends Closable>(resource: Resource): Resource {
    this.#open.push(resource);
    return resource;
  }

  /** Closes everything, even when some fail, and then throws the first failure. */
  async close(): Promise<void> {
    const failures: unknown[] = [];
    for (const resource of this.#open.splice(0).reverse()) {
      await resource.close().catch((error: unknown) => failures.push(error));
    }
    if (failures.length > 0) throw failures[0];
  }
}

/** `npm start` passes on a signal that the terminal has also sent, so one Ctrl-C comes twice. */
export const SAME_SIGNAL_MS = 1000;

/** Resolves at the first SIGINT or SIGTERM. A later one ends the process without waiting. */
export function stopRequested(isUnderNpm: boolean): Promise<void> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    const onSignal = (): void => {
      firstAtMs ??= performance.now();
      if (performance.now() - firstAtMs > SAME_SIGNAL_MS) process.exit(1);
      resolve();
    };
    const onHangUp = (): void => {
      // An ordinary exit would abort, as Node fails to restore the modes of a terminal that is gone.
      process.once('exit', () => process.removeAllListeners('SIGHUP').kill(process.pid, 'SIGHUP'));
      resolve();
    };
    process.on('SIGINT', onSignal);
    process.on('SIGTERM', onSignal);
    // From a terminal it means that the window is gone. From an operator it asks for a reload,
    // which needs no asking.
    process.on('SIGHUP', [0, 1, 2].some(isatty) ? onHangUp : () => {});
    if (isUnderNpm) whenOrphaned(resolve);
  });
}

/** npm runs a script through a shell, which dies of a signal to npm without passing it on. */
function whenOrphaned(stop: () => void): void {
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && stop(), 500).unref();
}
