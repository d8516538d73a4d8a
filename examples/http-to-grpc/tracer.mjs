import { initTracer } from 'spanline';

export function tracerFor(serviceName) {
  return initTracer({
    serviceName,
    sampler: { type: 'const', param: 1 },
    reporter: { agentPort: Number(process.env.JAEGER_AGENT_PORT ?? 6832) },
  });
}
