import type { ReporterConfig, SamplerConfig, TracingConfig } from './config';
import { SAMPLER_TYPES } from './sampler-of';
import type { Variables } from './variables';

/** What one family of variables says. Whatever it leaves open is undefined. */
export interface Settings extends Pick<TracingConfig, 'serviceName' | 'disable'> {
  readonly sampler: SamplerConfig;
  readonly reporter: ReporterConfig;
  readonly tags: Record<string, string>;
}

/** Where a setting has two names, the second is the older. */
export function jaegerSettings(variables: Variables): Settings {
  return {
    serviceName: variables.text('JAEGER_SERVICE_NAME'),
    disable: variables.flag('JAEGER_DISABLED', 'JAEGER_DISABLE'),
    tags: variables.pairs(['JAEGER_TAGS'], (value) => expand(value, variables)),
    sampler: {
      type: variables.oneOf(SAMPLER_TYPES, 'JAEGER_SAMPLER_TYPE'),
      param: variables.number('JAEGER_SAMPLER_PARAM'),
      hostPort: variables.address('hostPort', 'JAEGER_SAMPLER_MANAGER_HOST_PORT'),
      host: variables.address('host', 'JAEGER_SAMPLER_HOST'),
      port: variables.port('JAEGER_SAMPLER_PORT'),
      samplingPath: variables.text('JAEGER_SAMPLER_SAMPLING_PATH'),
      refreshIntervalMs: variables.number('JAEGER_SAMPLER_REFRESH_INTERVAL'),
    },
    reporter: {
      agentHost: variables.address('host', 'JAEGER_AGENT_HOST', 'JAEGER_REPORTER_AGENT_HOST'),
      agentPort: variables.port('JAEGER_AGENT_PORT', 'JAEGER_REPORTER_AGENT_PORT'),
      agentSocketType: variables.oneOf(['udp4', 'udp6'], 'JAEGER_AGENT_SOCKET_TYPE'),
      collectorEndpoint: variables.url('JAEGER_ENDPOINT', 'JAEGER_REPORTER_ENDPOINT'),
      username: variables.secret('JAEGER_USER', 'JAEGER_REPORTER_USER'),
      password: variables.secret('JAEGER_PASSWORD', 'JAEGER_REPORTER_PASSWORD'),
      authToken: variables.parsed(
        ['JAEGER_AUTH_TOKEN'],
        'printable ASCII',
        (text) => /^[ -~]+$/.exec(text)?.[0],
      ),
      logSpans: variables.flag('JAEGER_REPORTER_LOG_SPANS'),
      flushIntervalMs: variables.number('JAEGER_REPORTER_FLUSH_INTERVAL'),
      timeoutMs: variables.number('JAEGER_REPORTER_TIMEOUT'),
    },
  };
}

/** `${NAME}` or `${NAME:default}`. With neither a value nor a default, there is no tag. */
function expand(value: string, { env }: Variables): string | undefined {
  const reference = /^\$\{([^:}]+)(?::(.*))?\}$/s.exec(value);
  if (!reference) return value;
  return (Object.hasOwn(env, reference[1]) && env[reference[1]]) || reference[2] || undefined;
}
