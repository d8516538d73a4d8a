import { type ChildProcess, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { PORTS } from '../../service/ports';

export const ROOT = dirname(require.resolve('spanline/package.json'));

export interface Launch {
  /** The program and the words before the command's own. By default, the built checkout. */
  readonly command?: string[];
  readonly cwd?: string;
  readonly env?: Record<string, string>;
  /** By default a random one, and another if a port turns out to be taken. */
  readonly portOffset?: number;
}

/** The shipped `spanline` command, running as a process of its own. */
export class Spanline {
  stdout = '';
  stderr = '';
  readonly process: ChildProcess;
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;

  constructor(
    words: string[],
    {
      command = [process.execPath, join(ROOT, 'dist/cli/main.js')],
      cwd = temporaryFolder(),
      env,
    }: Launch = {},
    readonly portOffset = 0,
  ) {
    this.process = spawn(command[0], [...command.slice(1), ...words], {
      cwd,
      env: { ...withoutSettings(process.env), ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.process.stdout?.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.process.stderr?.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    this.exited = once(this.process, 'close').then(([code, signal]) => code ?? signal);
    running.add(this);
    this.exited.finally(() => running.delete(this));
  }

  /** Starts a server command, and resolves once it is ready. */
  static async start(words: string[], launch: Launch = {}): Promise<Spanline> {
    for (let tries = 1; ; tries++) {
      const offset = launch.portOffset ?? unusedOffset();
      const server = new Spanline([...words, '--port-offset', String(offset)], launch, offset);
      const ready = new Promise((resolve) => {
        server.process.stdout?.on(
          'data',
          () => server.stdout.includes('is ready') && resolve(true),
        );
      });
      if ((await Promise.race([ready, server.exited])) === true) return server;
      if (tries === 5 || !server.stderr.includes('is in use')) {
        throw new Error(`spanline ${words.join(' ')} did not start:\n${server.stderr}`);
      }
    }
  }

  port(usualPort: number): number {
    return usualPort + this.portOffset;
  }

  url(usualPort: number, path = ''): string {
    return `http://127.0.0.1:${this.port(usualPort)}${path}`;
  }

  /** The lines of the log so far. */
  get log(): any[] {
    return this.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line[0] === '{')
      .map((line) => JSON.parse(line));
  }

  /** The JSON of a route of the query API. */
  async api(path: string): Promise<any> {
    return (await fetch(this.url(16686, path))).json();
  }

  /** The value of one series, such as `name{label="x"}`; 0 when it is not there yet. */
  async metric(usualPort: number, series: string): Promise<number> {
    const lines = (await (await fetch(this.url(usualPort, '/metrics'))).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length) ?? 0);
  }

  /** The sum of a metric over all of its labels, for each name, from one reading. */
  async totals(usualPort: number, ...names: string[]): Promise<number[]> {
    const samples = (await (await fetch(this.url(usualPort, '/metrics'))).text()).split('\n');
    return names.map((name) =>
      samples
        .filter(
          (line) => line.startsWith(`spanline_${name} `) || line.startsWith(`spanline_${name}{`),
        )
        .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(' '))), 0),
    );
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | string> {
    this.process.kill(signal);
    return this.exited;
  }
}

/** A developer's own settings must not reach the programs under test. */
export function withoutSettings(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const kept = Object.entries(env).filter(
    ([name]) => !/^(SPANLINE_|JAEGER_|OTEL_|FORCE_COLOR)/.test(name),
  );
  return Object.fromEntries(kept);
}

/** `fetch` and browsers refuse to connect to these. */
const BLOCKED_PORTS = [5060, 5061, 6000, 6566, 6665, 6666, 6667, 6668, 6669, 6679, 6697, 10080];

const recentOffsets: number[] = [];

/** Clear of this module's other servers, the stopped ones too: a test may start one again. */
export function unusedOffset(...morePorts: number[]): number {
  const usual = [...Object.values(PORTS).map(({ number }) => number), ...morePorts];
  const portsAt = (offset: number): number[] => usual.map((port) => port + offset);
  const used = new Set([...BLOCKED_PORTS, ...recentOffsets.slice(-200).flatMap(portsAt)]);
  for (;;) {
    // Keeps every port below the range from which the system hands out its own.
    const offset = randomInt(200, 16_000);
    if (portsAt(offset).some((port) => used.has(port))) continue;
    recentOffsets.push(offset);
    return offset;
  }
}

const running = new Set<Spanline>();
const folders: string[] = [];

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'spanline-'));
  folders.push(folder);
  return folder;
}

/** Ends the processes and removes the folders that this module has made. */
export async function cleanUp(): Promise<void> {
  await Promise.all([...running].map((server) => server.stop('SIGKILL')));
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}
