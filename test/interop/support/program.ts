import {
  type ChildProcessWithoutNullStreams,
  type SpawnOptionsWithoutStdio,
  spawn,
} from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { ROOT, withoutSettings } from '../../support/spanline';

const running = new Set<Program>();

/** A file that `test/interop/prepare.mjs` has made. */
export const built = (name: string) => join(ROOT, 'test/interop/build', name);

/** Someone else's program, running as a process of its own. */
export class Program {
  stdout = '';
  stderr = '';
  readonly process: ChildProcessWithoutNullStreams;
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;
  /** What `stopPrograms` sends it. */
  finalSignal: NodeJS.Signals = 'SIGKILL';

  constructor(command: string, words: string[], options: SpawnOptionsWithoutStdio = {}) {
    this.process = spawn(command, words, { env: withoutSettings(process.env), ...options });
    this.process.stdout.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.process.stderr.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    running.add(this);
    this.exited = once(this.process, 'close')
      .then(([code, signal]) => code ?? signal)
      .finally(() => running.delete(this));
  }

  /** The whole lines of JSON that it has written so far. */
  get answers(): any[] {
    const lines = this.stdout.split('\n').slice(0, -1);
    return lines.map((line) => JSON.parse(line));
  }

  async firstAnswer(): Promise<any> {
    await this.until(() => this.answers.length > 0);
    return this.answers[0];
  }

  /** Its first answer, once it has ended. Tracers log their faults, so any log counts as one. */
  async result(): Promise<any> {
    if ((await this.exited) !== 0 || this.stderr !== '') throw this.#failure('failed');
    return this.answers[0];
  }

  /** Waits for a condition on its output, and rejects if it ends first. */
  until(isMet: () => boolean): Promise<void> {
    const streams = [this.process.stdout, this.process.stderr];
    return new Promise((resolve, reject) => {
      const check = () => {
        if (!isMet()) return;
        for (const stream of streams) stream.off('data', check);
        resolve();
      };
      for (const stream of streams) stream.on('data', check);
      this.exited.then(() => reject(this.#failure('ended too soon')), reject);
      check();
    });
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | string> {
    this.process.kill(signal);
    return this.exited;
  }

  #failure(what: string): Error {
    return new Error(`${this.process.spawnargs.join(' ')} ${what}:\n${this.stderr}`);
  }
}

export function goClient(...words: string[]): Program {
  return new Program(built('go-clients'), words);
}

export function javaClient(...words: string[]): Program {
  const classPath = [built('classes'), built('jars/*')].join(delimiter);
  const flags = ['-XX:TieredStopAtLevel=1', '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];
  return new Program('java', [...flags, '-cp', classPath, 'Client', ...words]);
}

/** Ends the processes that this module has started. */
export async function stopPrograms(): Promise<void> {
  await Promise.all([...running].map((program) => program.stop(program.finalSignal)));
}
