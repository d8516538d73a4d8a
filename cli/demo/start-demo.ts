import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { type Closable, Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import type { ShopSettings } from './shop-process';
import { startTraffic } from './traffic';

/** Each calls only those before it. */
const SERVICES = ['catalog', 'payments', 'orders', 'storefront'] as const;

/** Starts each service of the shop as a process of its own, then the customers. */
export function startDemo(agent: { host: string; port: number }): Promise<Closable> {
  return Resources.open(async (started) => {
    const urls: Record<string, string> = {};
    for (const service of SERVICES) {
      const settings: ShopSettings = {
        service,
        agentHost: agent.host,
        agentPort: agent.port,
        urls,
      };
      const child = fork(join(__dirname, 'shop-process.js'), [JSON.stringify(settings)]);
      const exited = once(child, 'exit');
      started.add({ close: () => stop(child, exited) });
      const [port] = await Promise.race([once(child, 'message'), exited.then(() => [undefined])]);
      if (!port) throw new StartupError(`The demo's ${service} service did not start: see above.`);
      urls[service] = `http://127.0.0.1:${port}`;
    }
    started.add(startTraffic(urls.storefront));
  });
}

async function stop(child: ChildProcess, exited: Promise<unknown>): Promise<void> {
  if (child.connected) child.disconnect();
  const deadline = setTimeout(() => child.kill('SIGKILL'), 5000);
  await exited;
  clearTimeout(deadline);
}
