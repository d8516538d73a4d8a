import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

const given = new Set<number>();

/** Below the range from which the system hands out its own, so it stays free while a server is down. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(2000, 4300);
    const isFree = await new Promise((resolve) => {
      const server = createServer().on('error', () => resolve(false));
      server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (isFree && !given.has(port)) return given.add(port) && port;
  }
}
