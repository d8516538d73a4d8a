import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { ServiceContext } from '../context';
import { logListenerError, onEachAddress, watchConnections } from '../listen';
import type { Port } from '../ports';
import type { Closable } from '../shutdown';
import { isSecure, secureServer } from '../tls/secure-server';
import type { GrpcMethods, GrpcRules } from './call';
import type { GrpcServer } from './server';

/**
 * The port is a listener of Node's own, and the gRPC library is loaded at its first connection: it
 * would add much to the start and the memory of the many servers that never get one.
 */
export function listenGrpc(
  context: ServiceContext,
  port: Port,
  methods: GrpcMethods,
  rules: GrpcRules,
): Promise<Closable> {
  return onEachAddress(context, port, async (host, number) => {
    let started: GrpcServer | undefined;
    // The library cannot change its limit. When ours has, senders are told to reconnect once
    // their calls are answered, and reach a new server.
    rules.onChange(() => {
      if (!started || started.maxMessageBytes === rules.maxMessageBytes()) return;
      started.server.tryShutdown(() => {});
      started = undefined;
    });
    const serve = (socket: Socket): void => {
      const { createGrpcServer } = require('./server') as typeof import('./server');
      started ??= createGrpcServer(context.log, methods, rules);
      started.injector.injectConnection(socket.on('error', () => {}));
    };
    const listener = isSecure(context, port)
      ? secureServer(context, port, (options) =>
          createTlsServer({ ...options, noDelay: true, ALPNProtocols: ['h2'] }, serve),
        )
      : createServer({ noDelay: true }, serve);
    const connections = watchConnections(listener);
    await once(listener.listen({ host, port: number }), 'listening');
    listener.on('error', logListenerError(context, number));
    return {
      async close() {
        const closed = connections.close();
        started?.server.tryShutdown(() => {});
        await closed;
        started?.server.forceShutdown();
      },
    };
  });
}
