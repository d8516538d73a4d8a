import { Denial } from '../service/access/access';
import { type AuthPolicy, pathOf } from '../service/access/http-guards';
import type { ServiceContext } from '../service/context';
import { type GrpcCall, GrpcCode } from '../service/grpc/call';
import { grpcErrorOf } from './receivers/grpc-receivers';
import type { HttpProtocol } from './receivers/http-receiver';
import { HELLO_ROUTE } from './sampling/peers/peer';

const GRPC_CODES: Record<number, number> = {
  401: GrpcCode.unauthenticated,
  403: GrpcCode.permissionDenied,
  429: GrpcCode.resourceExhausted,
};

export function isStatusPath(path: string): boolean {
  return path === '/health' || path === '/metrics';
}

/** Whatever is asked of a collector needs `ingest`, but for its health and its metrics. */
export function httpAuthPolicy(protocols: readonly HttpProtocol[]): AuthPolicy {
  return {
    needs(method, path) {
      if (path === '/health') return undefined;
      if (path === '/metrics') return { scope: 'read', isRoutine: true };
      // Polls for sampling strategies and peers' hellos must not use up the rate that is meant for spans.
      return { scope: 'ingest', isRoutine: method === 'GET' || path === HELLO_ROUTE };
    },
    refuse(response, { message }) {
      const path = pathOf(response.req);
      (protocols.find((each) => each.path === path) ?? protocols[0]).refuse(response, message);
    },
  };
}

export function grpcAuthPolicy({ access }: ServiceContext): (call: GrpcCall) => Promise<void> {
  return async ({ path, peer, header }) => {
    const attempt = { scope: 'ingest', peer, action: `gRPC ${path}` } as const;
    await access.admit({ authorization: header('authorization') }, attempt).catch((error) => {
      if (!(error instanceof Denial)) throw error;
      throw grpcErrorOf(GRPC_CODES[error.status], error);
    });
  };
}
