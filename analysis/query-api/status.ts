import type { AlertStatus } from './alerts';

/** Counts are since each process started. */
export interface StatusAnswer {
  readonly processes: readonly (ProcessStatus | Unreachable)[];
  /** Of a server that has alert rules. */
  readonly alerts?: AlertStatus;
}

export interface Unreachable {
  readonly name: string;
  readonly problem: string;
}

export interface ProcessStatus {
  readonly name: string;
  readonly startedUs: number;
  readonly memoryBytes: number;
  /** Only those that have received spans. */
  readonly protocols: readonly ProtocolCounts[];
  readonly losses: readonly Loss[];
  /** Senders' requests that were rejected unread, so their spans are counted nowhere. */
  readonly refusals: readonly { readonly cause: string; readonly requests: number }[];
  /**
   * Whatever was meant to carry spans, and was rejected before they could be counted. It repeats
   * `refusals` and the `losses` of undecoded requests and datagrams, with finer causes.
   */
  readonly rejections: readonly Rejection[];
  readonly faults: readonly HealthProblem[];
  /** The latest failure behind each of `faults`, where it is known. */
  readonly faultDetails: Partial<Record<HealthProblem, LatestFailure>>;
  readonly waitingSpans: number;
  /** Of a collector. For an ingester, the spans that it has counted in the charts. */
  readonly sampledOutSpans: number;
  readonly truncatedSpans: number;
  /** Traces that tail sampling decided before `--tail-wait` had passed, for lack of memory. */
  readonly earlyTailDecisions: number;
  /** Of an ingester, and of a collector that has no queue. */
  readonly store?: StoreStatus;
  readonly queue?: QueueStatus;
  /** Of an agent that runs without a collector. */
  readonly delivery?: { readonly spans: number; readonly spoolBytes: number };
  /** Of a collector with `--forward`. These spans are stored already, and are in no other total. */
  readonly forward?: ForwardStatus;
  /** Once it has received any. They are in no count of spans. */
  readonly logRecords?: LogRecordCounts;
}

/** `received` is the sum of the others. What was dropped is in `losses`, by cause. */
export interface LogRecordCounts {
  readonly received: number;
  readonly stored: number;
  /** Passed on to the queue, back to it, or to the collector that samples their trace. */
  readonly passedOn: number;
  /** Rejected, which is normal: they were logged outside any trace. */
  readonly noTraceId: number;
  /** Their trace was not sampled, by its tracer or by tail sampling. */
  readonly sampledOut: number;
  readonly waiting: number;
  readonly dropped: number;
}

/** Why a process does not run as it should. */
export type HealthProblem =
  | 'bad_config'
  | 'awaiting_restart'
  | 'bad_tls_files'
  | 'queue_down'
  | 'store_down'
  | 'delivery_down'
  | 'forward_down'
  | 'spool_down'
  | 'tail_store_down'
  | 'dead_letters_down';

export interface ProtocolCounts {
  /** `udp`, `queue`, or a collector's transport such as `otlp-http`. */
  readonly protocol: string;
  readonly receivedSpans: number;
  readonly droppedSpans: number;
}

export interface Loss {
  /** Where it happened. */
  readonly stage: 'client' | 'network' | 'agent' | 'collector' | 'ingester' | 'forward';
  readonly protocol: string;
  readonly cause: string;
  readonly unit: 'span' | 'log record' | 'request' | 'datagram';
  readonly count: number;
  readonly latest?: LatestFailure;
}

/** Whether `rejections` has it too. */
export function isUndecoded({ unit, cause }: Loss): boolean {
  return unit === 'request' || cause === 'malformed';
}

export interface Rejection {
  /** Of the port that it came to: as in `ProtocolCounts`, `ui` or `agent-http`. Empty if unknown. */
  readonly protocol: string;
  readonly cause: string;
  readonly unit: 'request' | 'datagram' | 'connection';
  readonly count: number;
  readonly latest?: LatestFailure;
}

/** Its text may be a sender's or another server's. It is bounded, and credentials are masked. */
export interface LatestFailure {
  readonly atUs: number;
  /** For a delivery, it names the destination. It may be empty. */
  readonly reason: string;
  /** The address of the connection, which may be a proxy's. */
  readonly sender?: string;
  readonly userAgent?: string;
}

export interface ForwardStatus {
  readonly deliveredSpans: number;
  readonly waitingSpans: number;
  readonly droppedSpans: number;
}

export interface QueueStatus {
  /** Of a collector. */
  readonly queuedSpans?: number;
  /** Of an ingester. */
  readonly handedBackSpans: number;
  /** These describe the whole queue, so each process reports the same. */
  readonly lagMessages: number;
  readonly lagBytes: number;
  readonly lagSeconds: number;
  /** 0 for no limit, or while it is not known. */
  readonly maxBytes: number;
  readonly setAsideMessages: number;
}

export interface StoreStatus {
  readonly storedSpans: number;
  readonly bytes: number;
  /** 0 for no limit, as with ClickHouse. */
  readonly maxBytes: number;
  /** 0 for no limit. */
  readonly retentionSeconds: number;
  readonly segmentsDeletedForRoom: number;
  readonly damagedParts: number;
}
