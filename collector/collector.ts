import { Router } from 'express';
import { allowOrigins, blockCrossSiteRequests, requireTokens } from '../service/access/http-guards';
import type { ServiceContext } from '../service/context';
import type { GrpcMethods, GrpcRules } from '../service/grpc/call';
import { listenGrpc } from '../service/grpc/listen-grpc';
import { createApp, statusRoutes } from '../service/http/app';
import { listenHttp } from '../service/listen';
import { PORTS, type Port } from '../service/ports';
import { type Closable, Resources } from '../service/shutdown';
import { grpcAuthPolicy, httpAuthPolicy, isStatusPath, originRefusals } from './auth-policy';
import type { Intake } from './intake';
import type { Transport } from './processors/processor';
import { grpcReservation, jaegerGrpc, otlpGrpc, transportOfCall } from './receivers/grpc-receivers';
import {
  JAEGER_HTTP,
  OTLP_HTTP,
  OTLP_LOGS_HTTP,
  peerRoutes,
  ZIPKIN_HTTP,
} from './receivers/http-protocols';
import { type HttpProtocol, httpReceivers } from './receivers/http-receiver';

export interface CollectorSettings {
  /** What its peers know it by, for as long as the process runs. */
  readonly id: string;
  onLimitsChange(listener: () => void): void;
  readonly corsOrigins: readonly string[];
  /** What clients and agents ask of the collector. The routes are on 14268 and on 4318. */
  readonly sampling: { readonly routes: Router; readonly grpc: GrpcMethods };
  /** It is on 14268, beside `/metrics`. */
  readonly spanMetrics: Router;
}

/** Starts the receivers that feed an intake. */
export function startCollector(
  context: ServiceContext,
  intake: Intake,
  { id, corsOrigins, sampling, spanMetrics, onLimitsChange }: CollectorSettings,
): Promise<Closable> {
  return Resources.openParallel(async (listeners) => {
    const serve = async (
      port: Port,
      protocols: HttpProtocol[],
      others: Router[],
    ): Promise<void> => {
      const policy = httpAuthPolicy(protocols, intake);
      const takesSpans = (_method: string, path: string): boolean => !isStatusPath(path);
      const app = createApp().use(
        blockCrossSiteRequests(context, policy, { hasTokens: true, takesSpans }),
        allowOrigins(context.access, corsOrigins, originRefusals(protocols, intake)),
        requireTokens(context, policy),
        ...others,
        httpReceivers(protocols, intake),
      );
      listeners.add(await listenHttp(context, port, app));
    };
    await serve(
      PORTS.otlpHttp,
      [OTLP_HTTP, OTLP_LOGS_HTTP],
      [sampling.routes, peerRoutes(context, intake, id)],
    );
    await serve(
      PORTS.jaegerHttp,
      [JAEGER_HTTP],
      [statusRoutes(context), spanMetrics, sampling.routes],
    );
    await serve(PORTS.zipkinHttp, ZIPKIN_HTTP, []);

    const rules = (transport: Transport): GrpcRules => ({
      admit: grpcAuthPolicy(context, transport, intake),
      maxMessageBytes: () => intake.maxBodyBytes,
      reserve: (sender) => grpcReservation(intake, transport, sender),
      onRejection(path, { cause, reason, sender }) {
        const counted = transportOfCall(path, transport);
        if (counted) intake.reject(counted, cause, reason, sender);
      },
      onChange: onLimitsChange,
    });
    listeners.add(await listenGrpc(context, PORTS.otlpGrpc, otlpGrpc(intake), rules('otlp-grpc')));
    const jaegerMethods = { ...jaegerGrpc(intake), ...sampling.grpc };
    listeners.add(await listenGrpc(context, PORTS.jaegerGrpc, jaegerMethods, rules('jaeger-grpc')));
  });
}

/** All that the collector takes over HTTP, for the UI's port to pass on. It checks tokens itself. */
export function intakeRoutes(
  context: ServiceContext,
  intake: Intake,
  { corsOrigins, sampling }: CollectorSettings,
): Router {
  const protocols = [OTLP_HTTP, OTLP_LOGS_HTTP, JAEGER_HTTP, ...ZIPKIN_HTTP];
  return Router().use(
    allowOrigins(context.access, corsOrigins, originRefusals(protocols, intake)),
    requireTokens(context, httpAuthPolicy(protocols, intake)),
    sampling.routes,
    httpReceivers(protocols, intake),
  );
}
