import type { DenialCause } from '../access/access';
import { RateLimitedLog } from '../log';
import { MetricFactory } from '../metrics';
import type { Telemetry } from '../telemetry';
import type { Sender } from './latest-failures';

/** The causes that are missing here are in the audit log, or logged by `secureServer`. */
const LOG_MESSAGES = {
  malformed: 'it is malformed',
  too_large: 'it is too large. Send smaller batches, or raise --max-body-size',
  too_many_parts: 'it would take too much memory once decoded. Send smaller batches',
  content_type: 'its content type is not supported',
  content_encoding: 'its compression is not supported',
  incomplete: 'it did not arrive whole',
  wrong_path: 'its path takes no spans',
  wrong_method: 'its method must be POST',
  wrong_protocol: 'its port is for another protocol',
  tls_unexpected: 'it uses TLS, and its port does not',
  too_many_connections: 'its port has too many connections',
  overload: 'ingest memory limit reached. Raise --max-body-size, unless the store is slow',
  too_many_calls: 'too many gRPC calls are waiting',
  internal: 'an unexpected error, which is a bug',
} as const;

export type RejectionCause =
  keyof typeof LOG_MESSAGES | DenialCause | 'tls_required' | 'tls_failed';

const NOUNS = { request: 'Request', datagram: 'Datagram', connection: 'Connection' } as const;

/** Something that was meant to carry spans, and was refused before they could be counted. */
export interface Rejection {
  /** Of the port that it came to. */
  readonly protocol: string;
  readonly cause: RejectionCause;
  /** By default a request. */
  readonly unit?: keyof typeof NOUNS;
  readonly reason: string;
  readonly sender?: Sender;
}

export type RejectionListener = (rejection: Rejection) => void;

/** Every port reports its rejections here, to be counted, logged and shown on the Status page. */
export function recordRejections({ log, metrics, failures }: Telemetry): RejectionListener {
  const warnings = new RateLimitedLog(log);
  const rejected = new MetricFactory(metrics, 'ingest').counter(
    'rejected',
    'Requests, datagrams and connections that were rejected before their spans could be counted.',
    'transport',
    'cause',
    'unit',
  );
  return ({ protocol: transport, cause, unit = 'request', reason: text, sender: from }) => {
    rejected.inc({ transport, cause, unit });
    const kind = { stage: unit, protocol: transport, cause };
    const { sender, userAgent, reason } = failures.record(kind, text, from);
    const message = LOG_MESSAGES[cause as keyof typeof LOG_MESSAGES];
    if (!message) return;
    warnings.warn(`${NOUNS[unit]} rejected: ${message}`, { transport, sender, userAgent, reason });
  };
}
