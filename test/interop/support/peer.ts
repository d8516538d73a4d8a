import { unusedOffset } from '../../support/spanline';
import { Program } from './program';

/** Where a server listens. Spanline and Jaeger both fit, so one test can drive either. */
export interface Ports {
  port(usualPort: number): number;
  url(usualPort: number, path?: string): string;
}

export const hostPort = (server: Ports, usualPort: number) => `127.0.0.1:${server.port(usualPort)}`;

/** Someone else's server, on loopback, with its usual ports shifted as Spanline's are. */
export class Peer implements Ports {
  program: Program;
  // Consul's HTTP port is the one that Spanline has no match for.
  readonly portOffset = unusedOffset(8500);

  private constructor(
    private readonly command: string,
    private readonly wordsFor: (ports: Ports) => string[],
    private readonly readyLog: RegExp,
  ) {
    this.program = new Program(command, wordsFor(this));
  }

  /** Resolves once it has logged that it is ready. Tries other ports if one is taken. */
  static async start(
    command: string,
    wordsFor: (ports: Ports) => string[],
    readyLog: RegExp,
  ): Promise<Peer> {
    for (let tries = 1; ; tries++) {
      const peer = new Peer(command, wordsFor, readyLog);
      try {
        await peer.#ready();
        return peer;
      } catch (error) {
        if (tries === 5 || !/address already in use/i.test(peer.#log)) throw error;
      }
    }
  }

  port(usualPort: number): number {
    return usualPort + this.portOffset;
  }

  url(usualPort: number, path = ''): string {
    return `http://${hostPort(this, usualPort)}${path}`;
  }

  /** Starts it again on the same ports, with the words that it would get now. */
  async restart(): Promise<void> {
    await this.stop();
    this.program = new Program(this.command, this.wordsFor(this));
    await this.#ready();
  }

  stop(): Promise<number | string> {
    return this.program.stop();
  }

  get #log(): string {
    return this.program.stdout + this.program.stderr;
  }

  #ready(): Promise<void> {
    return this.program.until(() => this.readyLog.test(this.#log));
  }
}
