import { hex64 } from '../../proto/ids';
import {
  type Attribute,
  newEvent,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Span,
  SpanKind,
  StatusCode,
} from '../../proto/span';

const SERVICES = 20;
const ADDRESSES = 24;
/** Each service calls every other one, and every address. */
export const GRAPH_EDGES = SERVICES * (SERVICES - 1 + ADDRESSES);
const BATCH_SPANS = 512;
const NOUNS = ['orders', 'users', 'carts', 'items', 'prices', 'reviews', 'stock', 'invoices'];

/**
 * The same spans for the same seed: 20 services, traces of 8 to 16 spans, 6 to 10 attributes of
 * which two are nearly unique, an event on one span in ten and an error on one in fifty. Each
 * service sends its own spans, in batches, as an SDK would.
 */
export class Workload {
  /** Every hundredth trace, to read back afterwards. */
  readonly probes = new Set<string>();
  readonly #resources = Array.from({ length: SERVICES }, (_, index) => resourceOf(index));
  readonly #scope = { ...newScope(), name: 'shop-instrumentation', version: '2.4.1' };
  #traces = 0;
  #deploys = 0;
  #state: number;

  constructor(
    private readonly startNs: bigint,
    private readonly traceEveryNs = 1_000_000,
    seed = 0x5eed,
    /** How often one of the services, in turn, gets a new version. By default never. */
    private readonly deployEveryNs = Infinity,
  ) {
    this.#state = seed;
  }

  /** Each call goes on where the last one ended. */
  *batches(atLeastSpans: number): Generator<Span[]> {
    const open = new Map<Resource, Span[]>(this.#resources.map((resource) => [resource, []]));
    for (let made = 0; made < atLeastSpans; this.#traces++) {
      if (this.#traces * this.traceEveryNs >= (this.#deploys + 1) * this.deployEveryNs) {
        const index = this.#deploys++ % SERVICES;
        const unsent = (open.get(this.#resources[index]) as Span[]).splice(0);
        if (unsent.length > 0) yield unsent;
        this.#resources[index] = resourceOf(index, this.#deploys);
        open.set(this.#resources[index], []);
      }
      const trace = this.trace(this.startNs + BigInt(this.#traces * this.traceEveryNs));
      if (this.#traces % 100 === 0) this.probes.add(trace[0].traceId);
      made += trace.length;
      // Children end, and are sent, before their parents.
      for (const span of trace.reverse()) {
        const batch = open.get(span.resource) as Span[];
        if (batch.push(span) === BATCH_SPANS) yield batch.splice(0);
      }
    }
    yield* [...open.values()].filter((batch) => batch.length > 0);
  }

  protected trace(startNs: bigint): Span[] {
    const traceId = this.id() + this.id();
    const spans: Span[] = [];
    for (let left = 8 + this.below(9); left > 0; left--) {
      const parent = spans[this.below(spans.length)] as Span | undefined;
      const crosses = !parent || this.below(3) === 0;
      const span = newSpan(
        crosses ? this.#resources[this.below(SERVICES)] : parent.resource,
        this.#scope,
      );
      const roomNs = parent ? Number(parent.endTimeNs - parent.startTimeNs) : 400e6;
      span.traceId = traceId;
      span.spanId = this.id();
      span.parentSpanId = parent?.spanId ?? '';
      span.flags = 1;
      span.kind = crosses ? SpanKind.server : SpanKind.client;
      span.startTimeNs = parent ? parent.startTimeNs + BigInt(this.below(roomNs / 2)) : startNs;
      span.endTimeNs = span.startTimeNs + BigInt(this.below(roomNs / 2));
      this.#describe(span);
      spans.push(span);
    }
    return spans;
  }

  #describe(span: Span): void {
    const noun = NOUNS[this.below(NOUNS.length)];
    const method = this.below(4) === 0 ? 'POST' : 'GET';
    const failed = this.below(50) === 0;
    const attributes: Attribute[] = [
      { key: 'http.request.method', value: method },
      { key: 'http.route', value: `/api/${noun}/:id` },
      { key: 'http.response.status_code', value: failed ? 500n : 200n },
      { key: 'url.path', value: `/api/${noun}/${this.below(10_000_000)}` },
      { key: 'request.id', value: this.id() },
      { key: 'server.address', value: `10.0.3.${this.below(ADDRESSES)}` },
      { key: 'cache.hit', value: this.below(3) === 0 },
      { key: 'customer.tier', value: ['free', 'plus', 'business'][this.below(3)] },
      { key: 'db.shard', value: BigInt(this.below(16)) },
      { key: 'network.protocol.version', value: '1.1' },
    ];
    span.name = `${method} /api/${noun}/:id`;
    span.attributes = attributes.slice(0, 6 + this.below(5));
    if (failed) {
      span.statusCode = StatusCode.error;
      span.statusMessage = 'upstream timed out';
    }
    if (this.below(10) === 0) {
      const attempt = { key: 'attempt', value: BigInt(1 + this.below(3)) };
      span.events.push({
        ...newEvent(),
        name: 'retry',
        timeNs: span.endTimeNs,
        attributes: [attempt],
      });
    }
  }

  protected id(): string {
    return hex64(this.#word(), this.#word());
  }

  protected below(limit: number): number {
    return Math.floor(((this.#word() >>> 0) / 2 ** 32) * limit);
  }

  /** A counter, scrambled. */
  #word(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let word = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    word = Math.imul(word ^ (word >>> 15), 0x735a2d97);
    return word ^ (word >>> 15);
  }
}

export function hoursAgoNs(hours: number): bigint {
  return BigInt(Date.now() - hours * 3_600_000) * 1_000_000n;
}

function resourceOf(index: number, patch = 0): Resource {
  const attributes = [
    { key: 'host.name', value: `node-${index % 7}` },
    { key: 'service.version', value: `1.${index}.${patch}` },
    { key: 'deployment.environment', value: 'production' },
  ];
  return { ...newResource(), serviceName: `service-${index}`, attributes };
}
