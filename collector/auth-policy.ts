import type { Request } from 'express';
import { Denial } from '../service/access/access';
import { type AuthPolicy, PLAIN_REFUSALS, pathOf } from '../service/access/http-guards';
import type { ServiceContext } from '../service/context';
import { describeRequest, isExport, senderOf } from '../service/failures/span-requests';
import { type GrpcCall, GrpcCode } from '../service/grpc/call';
import { SPAN_METRICS_PATH } from '../service/http/app';
import type { Intake } from './intake';
import type { Transport } from './processors/processor';
import { grpcErrorOf, transportOfCall } from './receivers/grpc-receivers';
import { type HttpProtocol, LOGS_PATH } from './receivers/http-receiver';
import { HELLO_ROUTE } from './sampling/peers/peer';

const GRPC_CODES: Record<number, number> = {
  401: GrpcCode.unauthenticated,
  403: GrpcCode.permissionDenied,
  429: GrpcCode.resourceExhausted,
};

export function isStatusPath(path: string): boolean {
  return path === '/health' || path === '/metrics' || path === SPAN_METRICS_PATH;
}

/** Whatever is asked of a collector needs `ingest`, but for its health and its metrics. */
export function httpAuthPolicy(protocols: readonly HttpProtocol[], intake: Intake): AuthPolicy {
  return {
    needs(method, path) {
      if (path === '/health') return undefined;
      if (isStatusPath(path)) return { scope: 'read', isRoutine: true };
      // Polls for sampling strategies and peers' hellos must not use up the rate that is meant for spans.
      return { scope: 'ingest', isRoutine: method === 'GET' || path === HELLO_ROUTE };
    },
    refuse(response, denial) {
      const { req: request } = response;
      const protocol = protocolAt(protocols, request) ?? protocols[0];
      if (carriesData(request, protocol) && pathOf(request) !== HELLO_ROUTE) {
        const reason = `${describeRequest(request)}. ${denial.message}`;
        intake.reject(protocol.transport, denial.cause, reason, senderOf(request));
      }
      protocol.refuse(response, denial.message);
    },
  };
}

/** For `allowOrigins`. A refused preflight counts, since the browser then never sends its spans. */
export function originRefusals(
  protocols: readonly HttpProtocol[],
  intake: Intake,
): Pick<AuthPolicy, 'refuse'> {
  return {
    refuse(response, denial) {
      const { req: request } = response;
      const protocol = protocolAt(protocols, request);
      if (
        protocol &&
        (carriesData(request, protocol) || request.get('access-control-request-method') === 'POST')
      ) {
        const reason = `${describeRequest(request)} from a page of ${request.get('origin')}`;
        intake.reject(protocol.transport, denial.cause, reason, senderOf(request));
      }
      PLAIN_REFUSALS.refuse(response, denial);
    },
  };
}

/** Logs count only where they are taken: an SDK sends them to any address that it has for spans. */
function carriesData(request: Request, { path }: HttpProtocol): boolean {
  return path === LOGS_PATH ? request.method === 'POST' : isExport(request);
}

function protocolAt(
  protocols: readonly HttpProtocol[],
  request: Request,
): HttpProtocol | undefined {
  return protocols.find(({ path }) => path === pathOf(request));
}

export function grpcAuthPolicy(
  { access }: ServiceContext,
  transport: Transport,
  intake: Intake,
): (call: GrpcCall) => Promise<void> {
  return async ({ path, peer, sender, header }) => {
    const attempt = { scope: 'ingest', peer, action: `gRPC ${path}` } as const;
    await access.admit({ authorization: header('authorization') }, attempt).catch((error) => {
      if (!(error instanceof Denial)) throw error;
      const counted = transportOfCall(path, transport);
      if (counted) intake.reject(counted, error.cause, error.message, sender);
      throw grpcErrorOf(GRPC_CODES[error.status], error);
    });
  };
}
