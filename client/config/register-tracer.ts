import type { Tracer } from '../tracer';
import { initTracer } from './init-tracer';

/** The tracer of `spanline-client/register`. It samples everything unless told otherwise. */
export function tracerForRegister(): Tracer {
  return initTracer({
    serviceName: process.env.OTEL_SERVICE_NAME || process.env.JAEGER_SERVICE_NAME || 'node',
    sampler: { type: 'const', param: 1 },
    reporter: { agentPort: Number(process.env.JAEGER_AGENT_PORT) || undefined },
  });
}
