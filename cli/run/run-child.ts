import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { reasonOf } from '../terminal/terminal';
import { forwardSignals } from './signals';

export interface Ending {
  readonly hasRun: boolean;
  readonly code: number;
  readonly signal?: NodeJS.Signals;
}

/** The command shares this process's streams and process group, so a terminal is its own. */
export async function runChild(
  [program, ...words]: string[],
  env: NodeJS.ProcessEnv,
  say: (message: string) => void,
): Promise<Ending> {
  try {
    // First, or a signal in between would leave the child running alone.
    forwardSignals((signal) => child.kill(signal));
    const child = spawn(program, words, { env, stdio: 'inherit' });
    const [code, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
    if (!signal) return { hasRun: true, code };
    return { hasRun: true, code: 128 + constants.signals[signal], signal };
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    const advice = /[\s=]/.test(program) ? " For a shell's syntax, use: sh -c '...'" : '';
    say(`Cannot run "${program}": ${isMissing ? 'command not found' : reasonOf(error)}.${advice}`);
    // As a shell does.
    return { hasRun: false, code: isMissing ? 127 : 126 };
  }
}

/** A shell stops its script only if a command died of Ctrl-C, and not if it exited with 130. */
export function endAs({ code, signal }: Ending): void {
  process.exitCode = code;
  // SIGUSR1 would start Node's debugger.
  if (!signal || signal === 'SIGUSR1') return;
  process.once('exit', () => process.removeAllListeners(signal).kill(process.pid, signal));
}
