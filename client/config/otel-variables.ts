import { isToken } from '../propagation/header-text';
import { PROPAGATOR_NAMES, type PropagatorName } from '../propagation/propagators';
import { isAddress } from '../remote-control/endpoint';
import type { ReporterConfig, SamplerConfig } from './config';
import type { Settings } from './jaeger-variables';
import type { Variables } from './variables';

interface OtelSettings extends Settings {
  readonly propagators: PropagatorName[] | undefined;
  /** Whether spans go anywhere besides the console. */
  readonly sends: boolean;
}

const SAMPLERS = ['always_on', 'always_off', 'traceidratio', 'jaeger_remote'];

export function otelSettings(variables: Variables): OtelSettings {
  const { 'service.name': serviceName, ...tags } = variables.pairs(['OTEL_RESOURCE_ATTRIBUTES']);
  const exporters = listOf(variables, 'OTEL_TRACES_EXPORTER', [
    'otlp',
    'jaeger',
    'console',
    'none',
  ]);
  const propagators = listOf(variables, 'OTEL_PROPAGATORS', [...PROPAGATOR_NAMES, 'none']);
  return {
    serviceName: variables.text('OTEL_SERVICE_NAME') ?? serviceName,
    disable: variables.flag('OTEL_SDK_DISABLED'),
    tags,
    propagators: propagators?.filter((name) => name !== 'none'),
    sends: exporters?.some((name) => name === 'otlp' || name === 'jaeger') ?? true,
    sampler: samplerOf(variables),
    reporter: {
      ...(exporters?.includes('otlp') !== false && otlpOf(variables, exporters !== undefined)),
      logSpans: exporters?.includes('console'),
      flushIntervalMs: variables.number('OTEL_BSP_SCHEDULE_DELAY'),
      maxSpanBatchSize: variables.number('OTEL_BSP_MAX_EXPORT_BATCH_SIZE'),
    },
  };
}

function listOf<Name extends string>(
  variables: Variables,
  variable: string,
  known: readonly Name[],
): Name[] | undefined {
  const names =
    variables
      .text(variable)
      ?.toLowerCase()
      .split(/\s*,\s*/)
      .filter(Boolean) ?? [];
  for (const name of names.filter((each) => !known.includes(each as Name))) {
    variables.warn(
      `Ignoring ${JSON.stringify(name)} in ${variable}, which is none of ${known.join(', ')}.`,
    );
  }
  const usable = names.filter((name): name is Name => known.includes(name as Name));
  return usable.length > 0 ? usable : undefined;
}

/** A span always follows its parent's decision, so the `parentbased_` forms are the same. */
function samplerOf(variables: Variables): SamplerConfig {
  const choices = [...SAMPLERS, ...SAMPLERS.map((name) => `parentbased_${name}`)];
  const name = variables.oneOf(choices, 'OTEL_TRACES_SAMPLER')?.replace('parentbased_', '');
  if (name === undefined) return {};
  if (name.startsWith('always')) return { type: 'const', param: name === 'always_on' ? 1 : 0 };
  if (name === 'traceidratio')
    return { type: 'probabilistic', param: variables.number('OTEL_TRACES_SAMPLER_ARG', 1) ?? 1 };
  const { endpoint, pollingIntervalMs, initialSamplingRate } = variables.pairs([
    'OTEL_TRACES_SAMPLER_ARG',
  ]);
  const rate = Number(initialSamplingRate);
  const hasPath = /^https?:\/\/[^/]+\/./.test(endpoint ?? '');
  const address = hasPath ? { url: endpoint } : { hostPort: endpoint };
  if (!isAddress(address))
    variables.warn('Ignoring the malformed endpoint in OTEL_TRACES_SAMPLER_ARG.');
  return {
    type: 'remote',
    param: rate >= 0 && rate <= 1 ? rate : undefined,
    ...(isAddress(address) && address),
    refreshIntervalMs: Number(pollingIntervalMs) || undefined,
  };
}

function otlpOf(variables: Variables, isAskedFor: boolean): ReporterConfig {
  const names = (setting: string): string[] => [
    `OTEL_EXPORTER_OTLP_TRACES_${setting}`,
    `OTEL_EXPORTER_OTLP_${setting}`,
  ];
  const whole = variables.url('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT');
  const endpoint =
    whole ??
    variables.url('OTEL_EXPORTER_OTLP_ENDPOINT') ??
    (isAskedFor ? 'http://localhost:4318' : undefined);
  if (endpoint === undefined) return {};
  const url = new URL(endpoint);
  if (!whole) url.pathname = `${url.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  // Whatever takes OTLP's JSON takes its protobuf too, so only gRPC is worth a word.
  if (variables.oneOf(['http/protobuf', 'http/json', 'grpc'], ...names('PROTOCOL')) === 'grpc') {
    if (url.port === '4317') url.port = '4318';
    variables.warn(`The tracer sends OTLP over HTTP, not gRPC. It is sending to ${url.origin}.`);
  }
  const headers = Object.entries(variables.pairs(names('HEADERS'))).filter(([name, value]) => {
    const isFit = isToken(name) && /^[\t -~]*$/.test(value);
    if (!isFit)
      variables.warn('Ignoring an entry of OTEL_EXPORTER_OTLP_HEADERS that HTTP does not allow.');
    return isFit;
  });
  return {
    otlpEndpoint: url.href,
    headers: Object.fromEntries(headers),
    timeoutMs: variables.number(names('TIMEOUT')[0]) ?? variables.number(names('TIMEOUT')[1]),
    compression: variables.oneOf(['gzip', 'none'], ...names('COMPRESSION')),
    tls: {
      ca: variables.file(...names('CERTIFICATE')),
      cert: variables.file(...names('CLIENT_CERTIFICATE')),
      key: variables.file(...names('CLIENT_KEY')),
    },
  };
}
