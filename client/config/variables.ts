import { isToken } from '../propagation/header-text';
import { PROPAGATOR_NAMES, type PropagatorName } from '../propagation/propagators';
import { isAddress } from '../remote-config/endpoint';
import type { SpanLimits } from '../span/limits';
import type { ReporterConfig, SamplerConfig, TracingConfig } from './config';
import { SAMPLER_TYPES } from './create-sampler';
import type { Environment } from './environment';

/** The settings from either `JAEGER_*` or `OTEL_*`. Those that are not set are undefined. */
interface Settings extends Pick<TracingConfig, 'serviceName' | 'disable'> {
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

interface OtelSettings extends Settings {
  readonly propagators: PropagatorName[] | undefined;
  readonly spanLimits: Partial<SpanLimits>;
  /** Whether spans go anywhere besides the console. */
  readonly sends: boolean;
}

const EXPORTERS = ['otlp', 'jaeger', 'console', 'none'];
const SAMPLERS = ['always_on', 'always_off', 'traceidratio', 'jaeger_remote'];

export function otelSettings(environment: Environment): OtelSettings {
  const { 'service.name': serviceName, ...tags } = environment.pairs(['OTEL_RESOURCE_ATTRIBUTES']);
  const exporters = listOf(environment, 'OTEL_TRACES_EXPORTER', EXPORTERS);
  const propagators = listOf(environment, 'OTEL_PROPAGATORS', [...PROPAGATOR_NAMES, 'none']);
  return {
    serviceName: environment.text('OTEL_SERVICE_NAME') ?? serviceName,
    disable: environment.flag('OTEL_SDK_DISABLED'),
    tags,
    propagators: propagators?.filter((name) => name !== 'none'),
    spanLimits: spanLimitsOf(environment),
    sends: exporters?.some((name) => name === 'otlp' || name === 'jaeger') ?? true,
    sampler: samplerOf(environment),
    reporter: {
      ...(exporters?.includes('otlp') !== false && otlpOf(environment, exporters !== undefined)),
      logSpans: exporters?.includes('console'),
      flushIntervalMs: environment.number('OTEL_BSP_SCHEDULE_DELAY'),
      maxSpanBatchSize: environment.number('OTEL_BSP_MAX_EXPORT_BATCH_SIZE'),
    },
  };
}

/** A limit for one part of a span wins over the general one. */
function spanLimitsOf(environment: Environment): Partial<SpanLimits> {
  const anyCount = environment.count('OTEL_ATTRIBUTE_COUNT_LIMIT');
  return {
    attributeCountLimit: environment.count('OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT') ?? anyCount,
    eventCountLimit: environment.count('OTEL_SPAN_EVENT_COUNT_LIMIT'),
    linkCountLimit: environment.count('OTEL_SPAN_LINK_COUNT_LIMIT'),
    attributePerEventCountLimit: environment.count('OTEL_EVENT_ATTRIBUTE_COUNT_LIMIT') ?? anyCount,
    attributePerLinkCountLimit: environment.count('OTEL_LINK_ATTRIBUTE_COUNT_LIMIT') ?? anyCount,
    attributeValueLengthLimit: environment.count(
      'OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT',
      'OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT',
    ),
  };
}

function listOf<Name extends string>(
  environment: Environment,
  variable: string,
  known: readonly Name[],
): Name[] | undefined {
  const names = (environment.text(variable) ?? '').toLowerCase().split(/\s*,\s*/);
  const usable = names.filter((name): name is Name => {
    if (known.includes(name as Name)) return true;
    const problem = `${JSON.stringify(name)} in ${variable}, which is none of ${known.join(', ')}`;
    if (name !== '') environment.warn(`Ignoring ${problem}.`);
    return false;
  });
  return usable.length > 0 ? usable : undefined;
}

/** A span always follows its parent's decision, so the `parentbased_` forms are the same. */
function samplerOf(environment: Environment): SamplerConfig {
  const choices = [...SAMPLERS, ...SAMPLERS.map((name) => `parentbased_${name}`)];
  const name = environment.oneOf(choices, 'OTEL_TRACES_SAMPLER')?.replace('parentbased_', '');
  if (name === undefined) return {};
  if (name.startsWith('always')) return { type: 'const', param: name === 'always_on' ? 1 : 0 };
  if (name === 'traceidratio')
    return { type: 'probabilistic', param: environment.number('OTEL_TRACES_SAMPLER_ARG', 1) ?? 1 };
  const { endpoint, pollingIntervalMs, initialSamplingRate } = environment.pairs([
    'OTEL_TRACES_SAMPLER_ARG',
  ]);
  const rate = Number(initialSamplingRate || Number.NaN);
  if (initialSamplingRate && !(rate >= 0 && rate <= 1))
    environment.warn(
      'Ignoring initialSamplingRate in OTEL_TRACES_SAMPLER_ARG: it is not from 0 to 1.',
    );
  if (pollingIntervalMs && !(Number(pollingIntervalMs) > 0))
    environment.warn('Ignoring pollingIntervalMs in OTEL_TRACES_SAMPLER_ARG: it is not above 0.');
  // The specification's endpoint is gRPC's, which has no path. Some SDKs poll HTTP there instead.
  const hasPath = /^https?:\/\/[^/]+\/./.test(endpoint ?? '');
  const address = hasPath ? { url: endpoint } : { hostPort: endpoint, grpc: Boolean(endpoint) };
  if (!isAddress(address))
    environment.warn('Ignoring the malformed endpoint in OTEL_TRACES_SAMPLER_ARG.');
  return {
    type: 'remote',
    param: rate >= 0 && rate <= 1 ? rate : undefined,
    ...(isAddress(address) && address),
    refreshIntervalMs: Number(pollingIntervalMs) || undefined,
  };
}

function otlpOf(environment: Environment, isRequested: boolean): ReporterConfig {
  const names = (setting: string): string[] => [
    `OTEL_EXPORTER_OTLP_TRACES_${setting}`,
    `OTEL_EXPORTER_OTLP_${setting}`,
  ];
  const fullUrl = environment.url('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT');
  const endpoint =
    fullUrl ??
    environment.url('OTEL_EXPORTER_OTLP_ENDPOINT') ??
    (isRequested ? 'http://localhost:4318' : undefined);
  if (endpoint === undefined) return {};
  const url = new URL(endpoint);
  // Whatever takes OTLP's JSON takes its protobuf too, so only gRPC needs a warning.
  const isGrpc =
    environment.oneOf(['http/protobuf', 'http/json', 'grpc'], ...names('PROTOCOL')) === 'grpc';
  if (!fullUrl) url.pathname = `${url.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  if (isGrpc) {
    if (url.port === '4317') url.port = '4318';
    environment.warn(`The tracer sends OTLP over HTTP, not gRPC. It is sending to ${url.origin}.`);
  }
  const headers = Object.entries(environment.pairs(names('HEADERS'))).filter(([name, value]) => {
    const isValid = isToken(name) && /^[\t -~]*$/.test(value);
    if (!isValid)
      environment.warn('Ignoring an entry of OTEL_EXPORTER_OTLP_HEADERS that HTTP does not allow.');
    return isValid;
  });
  return {
    otlpEndpoint: url.href,
    // The endpoint for traces is used as it is, unless it is gRPC's, which never has a path.
    exactEndpoint: !isGrpc,
    headers: Object.fromEntries(headers),
    timeoutMs: environment.number(names('TIMEOUT')[0]) ?? environment.number(names('TIMEOUT')[1]),
    compression: environment.oneOf(['gzip', 'none'], ...names('COMPRESSION')),
    tls: {
      ca: environment.file(...names('CERTIFICATE')),
      cert: environment.file(...names('CLIENT_CERTIFICATE')),
      key: environment.file(...names('CLIENT_KEY')),
    },
  };
}
