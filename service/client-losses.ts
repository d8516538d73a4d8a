import { LRUCache } from 'lru-cache';
import { Counter, Gauge } from 'prom-client';
import type { Sender } from './failures/latest-failures';
import type { Telemetry } from './telemetry';

/** What a Jaeger client says of itself with each batch. The counts are since its start. */
interface ClientReport {
  readonly clientId: string;
  /** The first batch has 1. */
  readonly sequenceNumber: number;
  readonly dropped: Readonly<Record<Cause, number>>;
}

const CAUSES = ['queue_full', 'too_large', 'send_failed'] as const;
type Cause = (typeof CAUSES)[number];

const MAX_CLIENTS = 10_000;
/** A batch that is later than this many others stays counted as lost. */
const WINDOW = 31;

interface Client {
  newest: ClientReport;
  /** Bit `n` is set while the batch `n` before the newest is missing. */
  missing: number;
}

/** What was lost before it got here: dropped by a client, or sent and never received. */
export class ClientLosses {
  readonly #clients = new LRUCache<string, Client>({ max: MAX_CLIENTS });
  readonly #dropped: Counter<'cause'>;
  readonly #lost: Gauge;
  readonly #note: (stage: string, cause: string, sender?: Sender) => void;

  constructor({ metrics, failures }: Telemetry, stage: 'agent' | 'collector') {
    const protocol = stage === 'agent' ? 'udp' : 'jaeger-http';
    this.#note = (where, cause, sender) =>
      failures.record({ stage: where, protocol, cause }, '', sender);
    this.#dropped = new Counter({
      name: `spanline_${stage}_client_spans_dropped_total`,
      help: 'Spans that clients say they have dropped.',
      labelNames: ['cause'],
      registers: [metrics],
    });
    this.#lost = new Gauge({
      name: `spanline_${stage}_client_batches_lost`,
      help: "Gaps in clients' sequence numbers since the start. It falls when a batch was only late.",
      // Over HTTP a client knows what has arrived, and a gap means that another collector has it.
      registers: stage === 'agent' ? [metrics] : [],
    });
  }

  record(report: ClientReport, sender?: Sender): void {
    const { clientId, sequenceNumber } = report;
    // What a client lost before its first batch here may have been counted by another process.
    const start = sequenceNumber === 1 ? { ...report, dropped: NOTHING } : report;
    const client = this.#clients.get(clientId) ?? { newest: start, missing: 0 };
    const ahead = sequenceNumber - client.newest.sequenceNumber;
    if (ahead >= 0) this.#advance(client, report, ahead, sender);
    else if (-ahead < WINDOW && client.missing & (1 << -ahead)) {
      client.missing &= ~(1 << -ahead);
      this.#lost.dec();
    }
    this.#clients.set(clientId, client);
  }

  #advance(client: Client, report: ClientReport, ahead: number, sender?: Sender): void {
    for (const cause of CAUSES) {
      const more = report.dropped[cause] - client.newest.dropped[cause];
      if (more <= 0) continue;
      this.#dropped.inc({ cause }, more);
      this.#note('client', cause, sender);
    }
    client.newest = report;
    if (ahead === 0) return;
    this.#lost.inc(ahead - 1);
    if (ahead > 1) this.#note('network', 'lost', sender);
    client.missing = ahead < WINDOW ? (client.missing << ahead) | ((1 << ahead) - 2) : -2;
  }
}

const NOTHING = { queue_full: 0, too_large: 0, send_failed: 0 };
