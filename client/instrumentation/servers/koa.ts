import { isGeneratorFunction } from 'node:util/types';
import { type KoaContext, watchKoaRoutes } from '../../middleware/frameworks/koa';
import { serverSpanOf } from '../../middleware/http/server-span';
import type { Hooks } from '../hooks';
import type { Library } from '../library';
import { reportingErrors } from './handler-errors';

export const koa: Library = {
  name: 'koa',
  modules: [
    {
      package: 'koa',
      versions: ['2', '4'],
      commonJs: ['lib/application.js'],
      patch({ exports }: { exports: { prototype: object } }, hooks: Hooks) {
        hooks.wrap(exports.prototype, 'handleRequest', (_, [context]) => {
          const server = serverSpanOf((context as KoaContext).req);
          if (server) watchKoaRoutes(context as KoaContext, server);
          return undefined;
        });
        // Each middleware, since most apps catch errors in their first one and Koa never sees them.
        hooks.wrap(exports.prototype, 'use', (_, args) => {
          const [middleware] = args;
          if (typeof middleware !== 'function' || isGeneratorFunction(middleware)) return undefined;
          args[0] = hooks.wrapped(middleware as () => unknown, (_, [context]) => {
            const server = serverSpanOf((context as KoaContext).req);
            return server && reportingErrors((error) => server.fail(error));
          });
          return undefined;
        });
      },
    },
  ],
};
