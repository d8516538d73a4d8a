// Everything exported here is public API, and stays compatible.

export { expressErrorTracing, expressTracing } from './frameworks/express';
export { fastifyTracing } from './frameworks/fastify';
export { koaTracing } from './frameworks/koa';
export { grpcClientTracing } from './grpc/client';
export { grpcServerTracing } from './grpc/server';
export { instrumentHttpClient } from './http/client';
export { instrumentFetch } from './http/fetch';
export { instrumentHttpServer } from './http/server';
export type { ServerTracingOptions } from './http/trace-request';
export { pinoTraceIds, winstonTraceIds } from './log-ids';
export { extractMessageHeaders, injectMessageHeaders } from './message-headers';
