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
  readonly waitingSpans: number;
  /** Of a process that has the collector. */
  readonly store?: StoreStatus;
  /** Of an agent alone. */
  readonly delivery?: { readonly spans: number; readonly spoolBytes: number };
}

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
  readonly maxBytes: number;
  /** 0 for no end. */
  readonly retentionSeconds: number;
  readonly segmentsDeletedForRoom: number;
  readonly damagedParts: number;
}
