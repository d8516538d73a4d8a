import type { Frame } from '../../scope-manager';
import type { Hooks } from '../hooks';
import type { Library } from '../library';

/*
 * The driver's hooks trace Prisma's queries. But Prisma collects each tick's `findUnique` calls and
 * transactions' queries, and runs them all in the context of whichever request came first.
 */

interface Client {
  readonly _requestHandler: { readonly dataloader: { readonly options: object } };
}

export const prisma: Library = {
  name: 'prisma',
  modules: [
    {
      package: '@prisma/client',
      versions: ['6.19', '8'],
      commonJs: ['runtime/client.js'],
      esModules: ['runtime/client.mjs'],
      bindings: ['getPrismaClient='],
      isMinified: true,
      patch(module: object, hooks: Hooks) {
        hooks.wrap(module, 'getPrismaClient', () => ({
          returned: ({ prototype }: { prototype: object }) =>
            hooks.wrap(prototype, '_request', (client: Client) => hookLoader(hooks, client)),
        }));
      },
    },
  ],
};

const hookedLoaders = new WeakSet<object>();
/** By request. */
const callers = new WeakMap<object, Frame>();

function hookLoader(hooks: Hooks, { _requestHandler: { dataloader } }: Client): undefined {
  if (hookedLoaders.has(dataloader)) return;
  hookedLoaders.add(dataloader);
  const asCallerOf = (request: unknown) => ({ frame: callers.get(request as object) });
  hooks.wrap(dataloader, 'request', (_, [one]) => void callers.set(one as object, hooks.frame));
  hooks.wrap(dataloader.options, 'singleLoader', (_, [one]) => asCallerOf(one));
  // Calls that are merged into one query have one span, in the trace of the first.
  hooks.wrap(dataloader.options, 'batchLoader', (_, [all]) => asCallerOf((all as unknown[])[0]));
}
