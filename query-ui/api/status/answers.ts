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
  /** Only those that have had something. */
  readonly protocols: readonly ProtocolCounts[];
  readonly losses: readonly Loss[];
  /** Senders' requests that were turned away unread, so that their spans are counted nowhere. */
  readonly refusals: readonly { readonly cause: string; readonly requests: number }[];
  readonly faults: readonly Fault[];
  readonly waitingSpans: number;
  /** Of a process that has the collector. */
  readonly store?: StoreStatus;
  /** Of an agent alone. */
  readonly delivery?: { readonly spans: number; readonly spoolBytes: number };
}

/** Why a process does not run as its files say. */
export type Fault = 'bad_config' | 'awaiting_restart' | 'bad_tls_files';

export interface ProtocolCounts {
  /** `udp`, or a collector's transport such as `otlp-http`. */
  readonly protocol: string;
  readonly receivedSpans: number;
  readonly droppedSpans: number;
}

export interface Loss {
  /** Where it happened. */
  readonly stage: 'client' | 'network' | 'agent' | 'collector' | 'forward';
  readonly protocol: string;
  readonly cause: string;
  readonly unit: 'span' | 'request' | 'datagram';
  readonly count: number;
}

export interface StoreStatus {
  readonly storedSpans: number;
  readonly sampledOutSpans: number;
  readonly truncatedSpans: number;
  readonly bytes: number;
  /** 0 for no bound, as with ClickHouse. */
  readonly maxBytes: number;
  /** 0 for no end. */
  readonly retentionSeconds: number;
  readonly segmentsDeletedForRoom: number;
  readonly damagedParts: number;
}
