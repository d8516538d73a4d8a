import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { SAME_SIGNAL_MS } from '../../service/shutdown';

const FORWARDED: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'];
/** How long the witness may take to die. */
const WITNESS_MS = 200;

/** Passes on each signal that the child has not had as well. This process then no longer dies of them. */
export function forwardSignals(toChild: (signal: NodeJS.Signals) => void): void {
  const group = new GroupSignals();
  for (const signal of FORWARDED) {
    process.on(signal, async () => {
      await sleep(WITNESS_MS, undefined, { ref: false });
      if (!group.hasJustHad(signal)) toChild(signal);
    });
  }
}

/**
 * Ctrl-C signals the whole process group, and an app that got it twice would skip its clean-up. Node
 * does not say who sent a signal, so an idle `cat` in the group is the witness: it dies only of
 * those that went to the group. It ends with this process, which holds its input.
 */
class GroupSignals {
  readonly #hadAtMs = new Map<NodeJS.Signals, number>();
  #hasWitness = true;

  constructor() {
    this.#startWitness();
  }

  hasJustHad(signal: NodeJS.Signals): boolean {
    if (!this.#hasWitness) return signal === 'SIGINT' && [0, 1, 2].some(isatty);
    return performance.now() - (this.#hadAtMs.get(signal) ?? -Infinity) < SAME_SIGNAL_MS;
  }

  #startWitness(): void {
    const witness = spawn('cat', { stdio: ['pipe', 'ignore', 'ignore'] });
    witness.unref();
    (witness.stdin as Socket | null)?.unref();
    witness.on('error', () => {
      this.#hasWitness = false;
    });
    witness.on('exit', (_code, signal) => {
      this.#hasWitness = signal !== null;
      if (!signal) return;
      this.#hadAtMs.set(signal, performance.now());
      this.#startWitness();
    });
  }
}
