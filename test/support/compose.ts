import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT, Spanline, temporaryFolder } from './spanline';

const dockerfile = readFileSync(join(ROOT, 'Dockerfile'), 'utf8');

/** The arguments of each instruction of this kind. */
export function instructions(name: string): string[] {
  return [...dockerfile.matchAll(new RegExp(`^${name} (.*)$`, 'gm'))].map(([, rest]) => rest);
}

/**
 * Runs the compose file's services as local processes, in the file's order, with the image's variables
 * and health check. Each gets ports of its own on loopback for its name, and a folder for its volume.
 *
 * @param outside values for the variables that lead to other people's images, which are not run
 */
export async function composeUp(
  profile?: string,
  outside: Record<string, string> = {},
): Promise<Record<string, Spanline>> {
  const { services, volumes } = parse(readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8'), {
    merge: true,
  });
  const folders = Object.fromEntries(Object.keys(volumes).map((name) => [name, temporaryFolder()]));
  const imageEnv = instructions('ENV')
    .flatMap((line) => line.split(' '))
    .map((pair) => pair.split('='));
  const [, ...healthCheck] = JSON.parse(instructions('HEALTHCHECK')[0].split('CMD')[1]);
  const running: Record<string, Spanline> = {};
  const names = new RegExp(`(?<![\\w-])(${Object.keys(services).join('|')}):(\\d+)`, 'g');

  for (const [name, service] of Object.entries<any>(services)) {
    if (service.image || service.profiles?.[0] !== profile) continue;
    const [volume, mountedAt = instructions('VOLUME')[0]] = service.volumes?.[0].split(':') ?? [];
    const local = (text: string): string =>
      text
        .replace(names, (_, host, port) => `127.0.0.1:${running[host].port(Number(port))}`)
        .replace('0.0.0.0', '127.0.0.1')
        .replace(new RegExp(`^${mountedAt}`), () => folders[volume] ?? temporaryFolder());
    const pairs = [...imageEnv, ...Object.entries<string>(service.environment ?? {})];
    const env = Object.fromEntries(
      pairs.map(([key, value]) => [key, outside[key] ?? local(value)]),
    );
    running[name] = await Spanline.start(service.command.map(local), { env });
    if (service.healthcheck?.disable) continue;
    const words = [...healthCheck, '--port-offset', String(running[name].portOffset)];
    const check = new Spanline(words, { env });
    if ((await check.exited) !== 0) throw new Error(`${name} is ${check.stdout}${check.stderr}`);
  }
  return running;
}
