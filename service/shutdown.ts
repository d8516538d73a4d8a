import type { Closable } from './context';

/** Things that were started in order, and are closed in reverse: a source before its sink. */
export class Resources implements Closable {
  readonly #open: Closable[] = [];

  /** Runs `start`. If that fails, closes what it had added so far. */
  static async open(start: (resources: Resources) => Promise<void>): Promise<Closable> {
    const resources = new Resources();
    try {
      await start(resources);
      return resources;
    } catch (error) {
      await resources.close().catch(() => {}); // the first failure is the one to report
      throw error;
    }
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
const SAME_SIGNAL_MS = 1000;

/** Resolves at the first SIGINT or SIGTERM. A later one ends the process without waiting. */
export function stopRequested(isUnderNpm: boolean): Promise<void> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    const onSignal = (): void => {
      firstAtMs ??= performance.now();
      if (performance.now() - firstAtMs > SAME_SIGNAL_MS) process.exit(1);
      resolve();
    };
    process.on('SIGINT', onSignal);
    process.on('SIGTERM', onSignal);
    if (isUnderNpm) whenOrphaned(resolve);
  });
}

/** npm runs a script through a shell, which dies of a signal to npm without passing it on. */
function whenOrphaned(stop: () => void): void {
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && stop(), 500).unref();
}
