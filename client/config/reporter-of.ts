import { CompositeReporter } from '../reporters/composite-reporter';
import { LoggingReporter } from '../reporters/logging-reporter';
import { RemoteReporter } from '../reporters/remote-reporter';
import type { Reporter } from '../reporters/reporter';
import { HTTPSender } from '../senders/http-sender';
import { OTLPSender } from '../senders/otlp-sender';
import { UDPSender, type UdpSenderOptions } from '../senders/udp-sender';
import type { ReporterConfig, TracingOptions } from './config';

const AMOUNTS = [
  'flushIntervalMs',
  'maxPacketSize',
  'maxQueueBytes',
  'maxSpanBatchSize',
  'timeoutMs',
] as const;

export function reporterOf(given: ReporterConfig, { logger, metrics }: TracingOptions): Reporter {
  const config = { ...given };
  for (const key of AMOUNTS) {
    if (!given[key]) continue;
    // Text is taken too: it often comes straight from the environment.
    config[key] = Number(given[key]);
    if (!(config[key] > 0))
      throw new RangeError(`reporter.${key} must be a positive number, not ${given[key]}`);
  }
  const remote = new RemoteReporter(senderOf(config, logger), {
    bufferFlushInterval: config.flushIntervalMs,
    maxQueueBytes: config.maxQueueBytes,
    logger,
    metrics,
  });
  return config.logSpans ? new CompositeReporter([new LoggingReporter(logger), remote]) : remote;
}

function senderOf(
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
