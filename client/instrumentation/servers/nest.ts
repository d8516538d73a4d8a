import type { IncomingMessage } from 'node:http';
import { serverSpanOf } from '../../middleware/http/server-span';
import type { Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';

interface ArgumentsHost {
  getArgByIndex(index: 0): IncomingMessage & { raw?: IncomingMessage };
}

const FILE = ['exceptions/exceptions-handler.js'];

const exceptions: Omit<ModuleHook, 'versions'> = {
  package: '@nestjs/core',
  bindings: ['ExceptionsHandler'],
  patch({ ExceptionsHandler }: { ExceptionsHandler: { prototype: object } }, hooks: Hooks) {
    hooks.wrap(ExceptionsHandler.prototype, 'next', (_, [error, host]) => {
      const request = (host as ArgumentsHost).getArgByIndex(0);
      serverSpanOf(request?.raw ?? request)?.fail(error);
      return undefined;
    });
  },
};

/** Routes come from Express or Fastify underneath. Errors never reach those: Nest catches them. */
export const nest: Library = {
  name: '@nestjs/core',
  modules: [
    { ...exceptions, versions: ['11', '12'], commonJs: FILE },
    { ...exceptions, versions: ['12', '13'], esModules: FILE },
  ],
};
