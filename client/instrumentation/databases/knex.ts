import { suppressedFrame } from '../../scope-manager';
import { classHook } from '../class-hook';
import type { Hooks } from '../hooks';
import type { Library } from '../library';
import { PoolWait, watchCheckout } from './connections';

// The driver's hooks trace knex's queries. But knex has a pool of its own, which they cannot see.

interface Client {
  /** Neither list is there if the app has given knex a driver's pool. */
  readonly pool?: { readonly free?: unknown[]; readonly pendingAcquires?: unknown[] };
  readonly connectionSettings?: { database?: string; host?: string; port?: number | string };
}

/** A new connection asks for the server's version, whichever request it was opened for. */
const HANDSHAKE = { frame: suppressedFrame() };

export const knex: Library = {
  name: 'knex',
  modules: [
    classHook(
      { package: 'knex', versions: ['2', '4'], commonJs: ['lib/client.js'] },
      undefined,
      hookClient,
    ),
  ],
};

function hookClient(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'getPoolSettings', () => ({
    returned: (settings: object) => hooks.wrap(settings, 'create', () => HANDSHAKE),
  }));
  hooks.wrap(prototype, 'acquireConnection', ({ pool, connectionSettings }: Client, args) => {
    if (!pool?.free || pool.free.length > (pool.pendingAcquires?.length ?? 0)) return undefined;
    const { database: namespace, host: address, port } = connectionSettings ?? {};
    const server = { namespace, address, port: Number(port) || undefined };
    return watchCheckout(hooks, args, PoolWait.start(hooks, server));
  });
}
