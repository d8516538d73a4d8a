/** Counts are since each process started. */
export interface StatusAnswer {
  readonly processes: readonly (ProcessStatus | Unreachable)[];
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
  readonly faults: readonly HealthProblem[];
  readonly waitingSpans: number;
  /** Of a collector. For an ingester, the spans that it has counted in the charts. */
  readonly sampledOutSpans: number;
  readonly truncatedSpans: number;
  /** Of an ingester, and of a collector that has no queue. */
  readonly store?: StoreStatus;
  readonly queue?: QueueStatus;
  /** Of an agent that runs without a collector. */
  readonly delivery?: { readonly spans: number; readonly spoolBytes: number };
}

/** Why a process does not run as it should. */
export type HealthProblem =
  'bad_config' | 'awaiting_restart' | 'bad_tls_files' | 'queue_down' | 'store_down';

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
  readonly unit: 'span' | 'request' | 'datagram';
  readonly count: number;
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
