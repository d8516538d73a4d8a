import { randomInt } from 'node:crypto';
import { Program } from './program';

/** Where a server listens. Spanline and Jaeger both fit, so one test can drive either. */
export interface Ports {
  port(usualPort: number): number;
  url(usualPort: number, path?: string): string;
}

export const hostPort = (server: Ports, usualPort: number) => `127.0.0.1:${server.port(usualPort)}`;

/** Someone else's server, on loopback, with its usual ports shifted as Spanline's are. */
export class Peer implements Ports {
  readonly program: Program;
  // Keeps every port below the range from which the system hands out its own.
  readonly portOffset = randomInt(200, 16_000);

  private constructor(command: string, wordsFor: (ports: Ports) => string[]) {
    this.program = new Program(command, wordsFor(this));
  }

  /** Resolves once it has logged that it is ready. Tries other ports if one is taken. */
  static async start(
    command: string,
    wordsFor: (ports: Ports) => string[],
    readyLog: RegExp,
  ): Promise<Peer> {
    for (let tries = 1; ; tries++) {
      const peer = new Peer(command, wordsFor);
      const log = () => peer.program.stdout + peer.program.stderr;
      try {
        await peer.program.until(() => readyLog.test(log()));
        return peer;
      } catch (error) {
        if (tries === 5 || !log().includes('address already in use')) throw error;
      }
    }
  }

  port(usualPort: number): number {
    return usualPort + this.portOffset;
  }

  url(usualPort: number, path = ''): string {
    return `http://${hostPort(this, usualPort)}${path}`;
  }

  stop(): Promise<number | string> {
    return this.program.stop();
  }
}
