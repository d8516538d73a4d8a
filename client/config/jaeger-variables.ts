import type { ReporterConfig, SamplerConfig, TracingConfig } from './config';
import { SAMPLER_TYPES } from './create-sampler';
import type { Environment } from './environment';

/** What one family of variables says. Whatever it leaves open is undefined. */
export interface Settings extends Pick<TracingConfig, 'serviceName' | 'disable'> {
  readonly sampler: SamplerConfig;
  readonly reporter: ReporterConfig;
  readonly tags: Record<string, string>;
}

/** Where a setting has two names, the second is the older. */
export function jaegerSettings(environment: Environment): Settings {
  return {
    serviceName: environment.text('JAEGER_SERVICE_NAME'),
    disable: environment.flag('JAEGER_DISABLED', 'JAEGER_DISABLE'),
    tags: environment.pairs(['JAEGER_TAGS'], (value) => expand(value, environment)),
    sampler: {
      type: environment.oneOf(SAMPLER_TYPES, 'JAEGER_SAMPLER_TYPE'),
      param: environment.number('JAEGER_SAMPLER_PARAM'),
      hostPort: environment.address('hostPort', 'JAEGER_SAMPLER_MANAGER_HOST_PORT'),
      host: environment.address('host', 'JAEGER_SAMPLER_HOST'),
      port: environment.port('JAEGER_SAMPLER_PORT'),
      samplingPath: environment.text('JAEGER_SAMPLER_SAMPLING_PATH'),
      refreshIntervalMs: environment.number('JAEGER_SAMPLER_REFRESH_INTERVAL'),
    },
    reporter: {
      agentHost: environment.address('host', 'JAEGER_AGENT_HOST', 'JAEGER_REPORTER_AGENT_HOST'),
      agentPort: environment.port('JAEGER_AGENT_PORT', 'JAEGER_REPORTER_AGENT_PORT'),
      agentSocketType: environment.oneOf(['udp4', 'udp6'], 'JAEGER_AGENT_SOCKET_TYPE'),
      collectorEndpoint: environment.url('JAEGER_ENDPOINT', 'JAEGER_REPORTER_ENDPOINT'),
      username: environment.secret('JAEGER_USER', 'JAEGER_REPORTER_USER'),
      password: environment.secret('JAEGER_PASSWORD', 'JAEGER_REPORTER_PASSWORD'),
      authToken: environment.parsed(
        ['JAEGER_AUTH_TOKEN'],
        'printable ASCII',
        (text) => /^[ -~]+$/.exec(text)?.[0],
      ),
      logSpans: environment.flag('JAEGER_REPORTER_LOG_SPANS'),
      flushIntervalMs: environment.number('JAEGER_REPORTER_FLUSH_INTERVAL'),
      timeoutMs: environment.number('JAEGER_REPORTER_TIMEOUT'),
    },
  };
}

/** `${NAME}` or `${NAME:default}`. With neither a value nor a default, there is no tag. */
function expand(value: string, { env }: Environment): string | undefined {
  const reference = /^\$\{([^:}]+)(?::(.*))?\}$/s.exec(value);
  if (!reference) return value;
  return (Object.hasOwn(env, reference[1]) && env[reference[1]]) || reference[2] || undefined;
}
