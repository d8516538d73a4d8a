import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { ServiceContext } from '../context';
import { ConnectionFailures } from '../failures/connection-failures';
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
    const failures = new ConnectionFailures(context, port);
    const inject = (socket: Socket): void => {
      const { createGrpcServer } = require('./server') as typeof import('./server');
      started ??= createGrpcServer(context.log, methods, rules, failures);
      started.injector.injectConnection(socket);
    };
    // The library closes a connection of another protocol without a word, so its start is read here.
    const serve = (socket: Socket): void => {
      socket.on('error', () => {});
      socket.once('data', (bytes: Buffer) => {
        failures.checkGrpc(bytes, socket.remoteAddress);
        socket.pause().unshift(bytes);
        inject(socket);
      });
    };
    const listener = isSecure(context, port)
      ? secureServer(context, port, (options) =>
          createTlsServer({ ...options, noDelay: true, ALPNProtocols: ['h2'] }, serve),
        )
      : createServer({ noDelay: true }, serve);
    const connections = watchConnections(listener);
    failures.watchLimit(listener);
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
