import { OTHERS } from '../../analysis/graph/chart-types';
import { callTagsOf } from '../../analysis/graph/peers';
import { DEPLOYMENT_KEYS, deploymentIn, deploymentOf } from '../../proto/deployment';
import { ERROR_TAG } from '../../proto/jaeger/conventions';
import { LOG_RECORD_KEY } from '../../proto/log-record';
import { type Resource, type Span, type SpanKind, StatusCode } from '../../proto/span';
import { UNFINISHED_KEY } from '../../proto/unfinished';
import { ABSENT_KEY } from '../../proto/zipkin/conventions';
import { hasFailed } from '../../query-language/trace-facts';

/** The upper ends of the buckets. One more takes the rest. */
export const BUCKETS_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const BUCKETS_NS = Float64Array.from(BUCKETS_SECONDS, (seconds) => Math.round(seconds * 1e9));
/** A longer name is cut to this. */
const MAX_NAME_LENGTH = 200;
/** So that one service with ids in its names leaves room for the others. */
const SHARE_OF_ONE_SERVICE = 1 / 4;
const IDLE_MS = 3_600_000;

/** Only a span with one of these needs a closer look. */
const TELLING_KEYS = [ERROR_TAG, LOG_RECORD_KEY, UNFINISHED_KEY, ABSENT_KEY, ...DEPLOYMENT_KEYS];
/** By a key's length, which rules out most keys without reading them. */
const KEYS_BY_LENGTH = Array.from({ length: 32 }, (_, length) => {
  const keys = TELLING_KEYS.filter((key) => key.length % 32 === length);
  return keys.length > 0 ? keys : undefined;
});

export interface Exemplar {
  readonly traceId: string;
  readonly seconds: number;
  readonly atMs: number;
}

export class Series {
  calls = 0;
  errors = 0;
  totalNs = 0;
  seenMs = 0;
  /** Not cumulative. */
  readonly buckets = new Float64Array(BUCKETS_NS.length + 1);
  /** One for each bucket, and last that of a failure. */
  readonly exemplars: (Exemplar | undefined)[] = [];
  /** A bit for each exemplar that is new since the last scrape. */
  freshExemplars = 0;

  constructor(
    readonly service: string,
    readonly environment: string,
    readonly operation: string,
    readonly kind: SpanKind,
  ) {}
}

export const ERROR_EXEMPLAR = BUCKETS_NS.length + 1;

/** The series of one service in one environment. */
class Service {
  /** By operation, and then by kind. */
  readonly operations = new Map<string, (Series | undefined)[]>();
  size = 0;

  constructor(
    readonly name: string,
    readonly environment: string,
  ) {}
}

/**
 * Counts calls, errors and durations by service, environment, operation and kind. Past `limit` series,
 * a span counts under its service's `(others)`, and that of an unknown service under `(others)` alone.
 * So there are never more than twice `limit` and one, and the totals stay right.
 */
export class SeriesTable {
  readonly #services = new Map<string, Service>();
  readonly #overflow = new Map<Service | undefined, Series>();
  #size = 0;

  constructor(
    private readonly limit: number,
    private readonly nowMs: () => number = Date.now,
  ) {}

  add(spans: readonly Span[]): void {
    const nowMs = this.nowMs();
    let resource: Resource | undefined;
    let ofResource: Service | undefined;
    for (const span of spans) {
      if (span.resource !== resource) {
        resource = span.resource;
        ofResource = this.#serviceOf(resource, deploymentIn(resource.attributes).environment);
      }
      let service = ofResource;
      let isFailed = span.statusCode === StatusCode.error;
      if (hasTellingKey(span)) {
        isFailed = hasFailed(span);
        if (callTagsOf(span.kind, span.attributes, isFailed).isUncounted) continue;
        service = this.#serviceOf(resource, deploymentOf(span).environment);
      }
      const series =
        service?.operations.get(span.name)?.[span.kind] ?? this.#seriesOf(service, span);
      const durationNs = durationNsOf(span);
      let bucket = 0;
      while (bucket < BUCKETS_NS.length && durationNs > BUCKETS_NS[bucket]) bucket++;
      series.calls++;
      series.totalNs += durationNs;
      series.buckets[bucket]++;
      series.seenMs = nowMs;
      keepExemplar(series, bucket, span, durationNs);
      if (!isFailed) continue;
      series.errors++;
      keepExemplar(series, ERROR_EXEMPLAR, span, durationNs);
    }
  }

  /** For a scrape. It also makes room, by forgetting the series that have had no span for an hour. */
  collect(): Series[] {
    const isLive = (series?: Series): series is Series =>
      series !== undefined && this.nowMs() - series.seenMs < IDLE_MS;
    const all: Series[] = [];
    for (const [key, service] of this.#services) {
      const before = all.length;
      for (const [name, kinds] of service.operations) {
        const live = kinds.map((series) => (isLive(series) ? series : undefined));
        all.push(...live.filter(isLive));
        if (live.some(Boolean)) service.operations.set(name, live);
        else service.operations.delete(name);
      }
      service.size = all.length - before;
      if (service.size > 0 || isLive(this.#overflow.get(service))) continue;
      this.#services.delete(key);
      this.#overflow.delete(service);
    }
    this.#size = all.length;
    all.push(...this.#overflow.values());
    for (const series of all) series.freshExemplars = 0;
    return all;
  }

  #serviceOf({ serviceName }: Resource, fullEnvironment: string): Service | undefined {
    const [name, environment] = [labelOf(serviceName), labelOf(fullEnvironment)];
    const key = `${name.length} ${name}${environment}`;
    if (!this.#services.has(key) && this.#services.size < this.limit && name !== OTHERS) {
      this.#services.set(key, new Service(name, environment));
    }
    return this.#services.get(key);
  }

  #seriesOf(service: Service | undefined, span: Span): Series {
    const isFull =
      !service || this.#size >= this.limit || service.size >= this.limit * SHARE_OF_ONE_SERVICE;
    const name = labelOf(span.name);
    const known = service?.operations.get(name)?.[span.kind];
    if (known) return known;
    if (isFull || name === OTHERS) {
      const others =
        this.#overflow.get(service) ??
        new Series(service?.name ?? OTHERS, service?.environment ?? '', OTHERS, 0);
      this.#overflow.set(service, others);
      return others;
    }
    // A copy, since a decoded name may be a slice that keeps its whole request in memory.
    const series = new Series(
      service.name,
      service.environment,
      Buffer.from(name).toString(),
      span.kind,
    );
    const kinds = service.operations.get(name) ?? [];
    kinds[span.kind] = series;
    service.operations.set(series.operation, kinds);
    service.size++;
    this.#size++;
    return series;
  }
}

/** Two names must not differ only in what a scrape cannot show, or Prometheus would see duplicates. */
function labelOf(name: string): string {
  return name.slice(0, MAX_NAME_LENGTH).toWellFormed();
}

function hasTellingKey({ attributes }: Span): boolean {
  for (const { key } of attributes) if (KEYS_BY_LENGTH[key.length % 32]?.includes(key)) return true;
  return false;
}

const DIFFERENCE = new BigInt64Array(1);
const HALVES = new Int32Array(DIFFERENCE.buffer);
const [LOW, HIGH] = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? [0, 1] : [1, 0];

/** Through an array, because `Number` of a bigint costs more than all the rest of the counting. */
function durationNsOf({ startTimeNs, endTimeNs }: Span): number {
  DIFFERENCE[0] = endTimeNs - startTimeNs;
  return Math.max(0, HALVES[HIGH] * 2 ** 32 + (HALVES[LOW] >>> 0));
}

/** The first span after each scrape is kept, so that most spans allocate nothing. */
function keepExemplar(series: Series, at: number, { traceId }: Span, durationNs: number): void {
  if (series.freshExemplars & (1 << at)) return;
  series.freshExemplars |= 1 << at;
  series.exemplars[at] = { traceId, seconds: durationNs / 1e9, atMs: series.seenMs };
}
