import { CompositeReporter } from '../reporters/composite-reporter';
import { LoggingReporter } from '../reporters/local-reporters';
import { RemoteReporter } from '../reporters/remote-reporter';
import type { Reporter } from '../reporters/reporter';
import { HTTPSender } from '../senders/http-sender';
import { OTLPSender } from '../senders/otlp-sender';
import { UDPSender, type UdpSenderOptions } from '../senders/udp-sender';
import type { ReporterConfig, TracingOptions } from './config';

const NUMERIC_OPTIONS = [
  'flushIntervalMs',
  'maxPacketSize',
  'maxQueueBytes',
  'maxSpanBatchSize',
  'timeoutMs',
] as const;

export function createReporter(
  input: ReporterConfig,
  { logger, metrics }: TracingOptions,
): Reporter {
  const config = { ...input };
  for (const key of NUMERIC_OPTIONS) {
    if (!input[key]) continue;
    // Text is taken too: it often comes straight from the environment.
    config[key] = Number(input[key]);
    if (!(config[key] > 0))
      throw new RangeError(`reporter.${key} must be a positive number, not ${input[key]}`);
  }
  const remote = new RemoteReporter(createSender(config, logger), {
    bufferFlushInterval: config.flushIntervalMs,
    maxQueueBytes: config.maxQueueBytes,
    logger,
    metrics,
  });
  return config.logSpans ? new CompositeReporter([new LoggingReporter(logger), remote]) : remote;
}

function createSender(
  config: ReporterConfig,
  logger: TracingOptions['logger'],
): UDPSender | HTTPSender | OTLPSender {
  if (config.otlpEndpoint) return new OTLPSender({ ...config, endpoint: config.otlpEndpoint });
  if (config.collectorEndpoint)
    return new HTTPSender({ ...config, endpoint: config.collectorEndpoint });
  const socket = config.agentSocketType;
  const socketType = typeof socket === 'string' ? socket : socket?.type;
  return new UDPSender({
    host: config.agentHost,
    port: config.agentPort,
    socketType: socketType as UdpSenderOptions['socketType'],
    maxPacketSize: config.maxPacketSize,
    logger,
  });
}
