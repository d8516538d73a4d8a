import type { IncomingMessage } from 'node:http';
import { watchExpressRoutes } from '../../middleware/frameworks/express-routes';
import { serverSpanOf } from '../../middleware/http/server-span';
import type { Hooks } from '../hooks';
import { routeWatchers } from '../http/server';
import type { Library } from '../library';

type Done = (error?: unknown) => void;

/** An error is offered to each later middleware, and to `finalhandler` if none takes it. */
const offeredBy =
  (method: string) =>
  ({ exports }: { exports: { prototype: object } }, hooks: Hooks): void =>
    hooks.wrap(exports.prototype, method, (_, [error, request]) => {
      serverSpanOf(request as IncomingMessage)?.fail(error);
      return undefined;
    });

export const express: Library = {
  name: 'express',
  // Routes are read from the request, so they are found in any version, and in a bundle.
  start: (hooks) =>
    hooks.whileOn(() => {
      routeWatchers.add(watchExpressRoutes);
      return () => void routeWatchers.delete(watchExpressRoutes);
    }),
  modules: [
    {
      package: 'express',
      versions: ['4', '5'],
      commonJs: ['lib/router/layer.js'],
      patch: offeredBy('handle_error'),
    },
    {
      package: 'express',
      versions: ['5', '6'],
      commonJs: ['lib/express.js'],
      // Its router is a package of its own, which is hooked below.
      patch() {},
    },
    {
      package: 'router',
      versions: ['2', '3'],
      commonJs: ['lib/layer.js'],
      patch: offeredBy('handleError'),
    },
    {
      package: 'finalhandler',
      versions: ['1', '3'],
      commonJs: ['index.js'],
      patch(module: { exports: () => Done }, hooks: Hooks) {
        module.exports = hooks.wrapped(module.exports, (_, [request]) => ({
          // Made for every request, so without the cost of `hooks.wrapped`.
          returned:
            (done: Done): Done =>
            (error) => {
              if (error) serverSpanOf(request as IncomingMessage)?.fail(error);
              done(error);
            },
        }));
      },
    },
  ],
};
