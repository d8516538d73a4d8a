import type { Router } from 'express';
import type { Closable, ServiceContext } from '../service/context';
import { allowOrigins } from '../service/cors';
import { createApp, statusRoutes } from '../service/http-app';
import { listenHttp } from '../service/listen';
import { type GrpcMethods, listenGrpc } from '../service/listen-grpc';
import { PORTS } from '../service/ports';
import { Resources } from '../service/shutdown';
import type { Intake } from './intake';
import { jaegerGrpc, otlpGrpc } from './receivers/grpc-receivers';
import { httpReceivers } from './receivers/http-receiver';
import { JAEGER_HTTP } from './receivers/jaeger-http';
import { OTLP_HTTP } from './receivers/otlp-http';
import { ZIPKIN_HTTP } from './receivers/zipkin-http';

export interface CollectorSettings {
  readonly corsOrigins: readonly string[];
  /** What clients and agents ask of the collector. The routes are on 14268 and on 4318. */
  readonly sampling: { readonly routes: Router; readonly grpc: GrpcMethods };
}

/** Starts the receivers that feed an intake. */
export function startCollector(
  context: ServiceContext,
  intake: Intake,
  { corsOrigins, sampling }: CollectorSettings,
): Promise<Closable> {
  return Resources.open(async (listeners) => {
    const cors = allowOrigins(corsOrigins);
    const otlp = createApp().use(cors, sampling.routes, httpReceivers([OTLP_HTTP], intake));
    const jaeger = createApp().use(
      cors,
      statusRoutes(context),
      sampling.routes,
      httpReceivers([JAEGER_HTTP], intake),
    );
    const zipkin = createApp().use(cors, httpReceivers(ZIPKIN_HTTP, intake));
    listeners.add(await listenHttp(context, PORTS.otlpHttp, otlp));
    listeners.add(await listenHttp(context, PORTS.jaegerHttp, jaeger));
    listeners.add(await listenHttp(context, PORTS.zipkinHttp, zipkin));
    listeners.add(
      await listenGrpc(context, PORTS.otlpGrpc, otlpGrpc(intake), intake.limits.maxBodyBytes),
    );
    const jaegerMethods = { ...jaegerGrpc(intake), ...sampling.grpc };
    listeners.add(
      await listenGrpc(context, PORTS.jaegerGrpc, jaegerMethods, intake.limits.maxBodyBytes),
    );
  });
}
