import { isToken } from '../propagation/header-text';
import { PROPAGATOR_NAMES, type PropagatorName } from '../propagation/propagators';
import { isAddress } from '../remote-config/endpoint';
import type { ReporterConfig, SamplerConfig } from './config';
import type { Environment } from './environment';
import type { Settings } from './jaeger-variables';

interface OtelSettings extends Settings {
  readonly propagators: PropagatorName[] | undefined;
  /** Whether spans go anywhere besides the console. */
  readonly sends: boolean;
}

const SAMPLERS = ['always_on', 'always_off', 'traceidratio', 'jaeger_remote'];

export function otelSettings(environment: Environment): OtelSettings {
  const { 'service.name': serviceName, ...tags } = environment.pairs(['OTEL_RESOURCE_ATTRIBUTES']);
  const exporters = listOf(environment, 'OTEL_TRACES_EXPORTER', [
    'otlp',
    'jaeger',
    'console',
    'none',
  ]);
  const propagators = listOf(environment, 'OTEL_PROPAGATORS', [...PROPAGATOR_NAMES, 'none']);
  return {
    serviceName: environment.text('OTEL_SERVICE_NAME') ?? serviceName,
    disable: environment.flag('OTEL_SDK_DISABLED'),
    tags,
    propagators: propagators?.filter((name) => name !== 'none'),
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

function listOf<Name extends string>(
  environment: Environment,
  variable: string,
  known: readonly Name[],
): Name[] | undefined {
  const names =
    environment
      .text(variable)
      ?.toLowerCase()
      .split(/\s*,\s*/)
      .filter(Boolean) ?? [];
  for (const name of names.filter((each) => !known.includes(each as Name))) {
    environment.warn(
      `Ignoring ${JSON.stringify(name)} in ${variable}, which is none of ${known.join(', ')}.`,
    );
  }
  const usable = names.filter((name): name is Name => known.includes(name as Name));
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
  const rate = Number(initialSamplingRate);
  const hasPath = /^https?:\/\/[^/]+\/./.test(endpoint ?? '');
  const address = hasPath ? { url: endpoint } : { hostPort: endpoint };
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
  const whole = environment.url('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT');
  const endpoint =
    whole ??
    environment.url('OTEL_EXPORTER_OTLP_ENDPOINT') ??
    (isRequested ? 'http://localhost:4318' : undefined);
  if (endpoint === undefined) return {};
  const url = new URL(endpoint);
  if (!whole) url.pathname = `${url.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  // Whatever takes OTLP's JSON takes its protobuf too, so only gRPC needs a warning.
  if (environment.oneOf(['http/protobuf', 'http/json', 'grpc'], ...names('PROTOCOL')) === 'grpc') {
    if (url.port === '4317') url.port = '4318';
    environment.warn(`The tracer sends OTLP over HTTP, not gRPC. It is sending to ${url.origin}.`);
  }
  const headers = Object.entries(environment.pairs(names('HEADERS'))).filter(([name, value]) => {
    const isFit = isToken(name) && /^[\t -~]*$/.test(value);
    if (!isFit)
      environment.warn('Ignoring an entry of OTEL_EXPORTER_OTLP_HEADERS that HTTP does not allow.');
    return isFit;
  });
  return {
    otlpEndpoint: url.href,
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
