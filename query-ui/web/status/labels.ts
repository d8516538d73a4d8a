import type { HealthProblem, Loss } from '../../../analysis/query-api/status';

const PROTOCOLS: Record<string, string> = {
  udp: 'Jaeger or Zipkin over UDP',
  'jaeger-http': 'Jaeger over HTTP',
  'jaeger-grpc': 'Jaeger over gRPC',
  'otlp-http': 'OTLP over HTTP',
  'otlp-grpc': 'OTLP over gRPC',
  'zipkin-http': 'Zipkin over HTTP',
  queue: 'From the queue',
  peer: 'From another collector',
};

export type Description = readonly [what: string, remedy: string];

const SEE_LOG = 'The log has the reason.';
const MAY_RETRY = 'Not lost if the sender retried.';

/** By stage and cause. */
const CAUSES: Record<string, Description> = {
  'client queue_full': ["A client's queue was full", 'Sample less, or give it a longer queue.'],
  'client too_large': ['Too large for a datagram', 'Send over HTTP, or record smaller values.'],
  'client send_failed': ['A client could not send', "Check its log, and the agent's address."],
  'network lost': ['Sent, and never arrived', 'Run the agent on the same host, or send over HTTP.'],
  'network socket_full': ["The agent's socket was full", 'Raise net.core.rmem_max.'],
  'agent malformed': ['The agent could not decode it', 'The log names the sender.'],
  'agent invalid': ['The span was invalid', SEE_LOG],
  'agent queue_full': ["The agent's memory was full", 'The collector was unreachable or too slow.'],
  'agent spool_full': ["The agent's spool was full", "Raise the agent's --max-disk."],
  'agent damaged': ['A spool file was damaged', "Check the agent's disk."],
  'agent refused': ['The collector refused it', SEE_LOG],
  'collector malformed': ['The collector could not decode it', 'The log names the sender.'],
  'collector invalid': ['The span was invalid', SEE_LOG],
  'collector overload': ['The collector was overloaded', MAY_RETRY],
  'collector store_failed': ['The store could not write', `${MAY_RETRY} ${SEE_LOG}`],
  'collector queue_failed': ['The queue was full or unreachable', `${MAY_RETRY} ${SEE_LOG}`],
  'collector peer_failed': ["Its trace's collector could not take it", MAY_RETRY],
  'collector processor_failed': ['A processor threw an error', `${MAY_RETRY} ${SEE_LOG}`],
  'ingester set_aside': [
    'It could not be stored, and became a dead letter',
    'Replay it with "spanline dead-letters replay".',
  ],
  'forward queue_full': [
    'Stored, but not forwarded',
    'The other back end was unreachable or too slow.',
  ],
  'forward refused': ['Stored, but refused by the other back end', SEE_LOG],
};

const REFUSALS: Record<string, Description> = {
  no_token: ['It had no token', 'Give the sender one with the scope "ingest".'],
  unknown_token: ['Its token is not known here', 'The audit log names the sender.'],
  scope: ['Its token lacks the scope "ingest"', 'The audit log names the token.'],
  rate_limit: ['Its token was over its rate limit', MAY_RETRY],
  origin: ['It came from a web page of another origin', 'Allow that with --cors-origin.'],
  certificate: ['It had no trusted certificate', "Send to the collector's own ports, with one."],
};

export const HEALTH_PROBLEMS: Record<HealthProblem, string> = {
  bad_config: `The configuration cannot be used, so its last good state stays. ${SEE_LOG}`,
  awaiting_restart: 'Some changed settings take effect only with a restart. The log names them.',
  bad_tls_files: `A certificate or key file cannot be used, so the last good ones stay. ${SEE_LOG}`,
  queue_down: `The queue cannot be used, so its figures here are old. ${SEE_LOG}`,
  store_down: `The last commit has failed, and its spans wait in the queue. ${SEE_LOG}`,
};

export function describeRefusal(cause: string): Description {
  return Object.hasOwn(REFUSALS, cause) ? REFUSALS[cause] : [cause, SEE_LOG];
}

export function protocolName(protocol: string): string {
  return Object.hasOwn(PROTOCOLS, protocol) ? PROTOCOLS[protocol] : protocol;
}

export function describeLoss({ stage, cause }: Loss): Description {
  return CAUSES[`${stage} ${cause}`] ?? [`${stage}: ${cause}`, SEE_LOG];
}

/** In steps of 1,024, as the flags are. */
export function formatBytes(bytes: number): string {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** step).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][step]}`;
}
