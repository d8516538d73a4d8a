import type { Destination } from '../tracer/set-ups';

type SetUp = (
  destination: Destination,
  isEsModule: boolean,
) => { flags: string[]; env: Record<string, string> };

export const UNTRACED = 'No tracing';
export const PEER = 'OpenTelemetry';

const REGISTER = ['--import', 'spanline-client/register'];
const PACKAGES = ['http', 'express', 'router', 'pg', 'ioredis', 'undici', 'pino', 'openai'];

const toAgent = ({ udpPort }: Destination) => ({
  JAEGER_AGENT_HOST: '127.0.0.1',
  JAEGER_AGENT_PORT: String(udpPort),
});
const byOtlp = ({ otlpUrl }: Destination) => ({
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: otlpUrl,
  OTEL_BSP_SCHEDULE_DELAY: '1000',
});

export const SET_UPS = {
  [UNTRACED]: () => ({ flags: [], env: {} }),
  'Spanline, UDP': (destination) => ({ flags: REGISTER, env: toAgent(destination) }),
  'Spanline, OTLP': (destination) => ({ flags: REGISTER, env: byOtlp(destination) }),
  "OpenTelemetry's packages on our tracer": (destination) => ({
    flags: REGISTER,
    env: {
      ...toAgent(destination),
      SPANLINE_INSTRUMENTATIONS: PACKAGES.map(
        (name) => `@opentelemetry/instrumentation-${name}`,
      ).join(),
    },
  }),
  [PEER]: (destination, isEsModule) => ({
    flags: [
      // Its docs ask for the loader in an ES module, and for `--require` otherwise.
      ...(isEsModule
        ? ['--experimental-loader=@opentelemetry/instrumentation/hook.mjs', '--import']
        : ['--require']),
      '@opentelemetry/auto-instrumentations-node/register',
    ],
    env: {
      ...byOtlp(destination),
      // Traces alone, none of them dropped, and no detector that asks a cloud's metadata service.
      OTEL_METRICS_EXPORTER: 'none',
      OTEL_LOGS_EXPORTER: 'none',
      OTEL_BSP_MAX_QUEUE_SIZE: '65536',
      OTEL_NODE_RESOURCE_DETECTORS: 'env,host,os,process,container',
    },
  }),
} satisfies Record<string, SetUp>;

export type SetUpName = keyof typeof SET_UPS;
