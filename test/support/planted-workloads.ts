import { newEvent, type Span, StatusCode, type Value } from '../../proto/span';
import { attributesOf, makeSpan } from './spans';

/** What can be planted, and what the label of the right answer looks like. */
export const PLANTS = {
  'value on a child span': /^db\.shard=7$/,
  'value on a resource': /^service\.version=2\.1 in stock$/,
  'value in an event': /^lock\.mode=exclusive$/,
  threshold: /^cart\.items>=(3[89]|4\d|5\d)$/,
  'extra operation': /^calls stock: reindex$/,
  'missing operation': /^no call of shop: read cache$/,
  'repeated calls': /^calls stock: SELECT item \d+ times or more$/,
};
export type Plant = keyof typeof PLANTS;

export interface Workload {
  readonly seed: number;
  readonly by: 'slow' | 'failing';
  readonly plant: Plant;
  /** The share of traces that have the planted trait. */
  readonly prevalence: number;
  readonly traceCount: number;
  /** The trait is there, and as many traces are slow or fail, but other ones. */
  readonly isHarmless?: boolean;
  readonly startUs?: number;
}

/** Their usual durations lie further apart than a slow trace lies from a usual one. */
const ENDPOINTS = [
  { name: 'GET /items', scale: 1, format: 'json' },
  { name: 'GET /items', scale: 1, format: 'json' },
  { name: 'POST /checkout', scale: 5, format: 'json' },
  { name: 'GET /report', scale: 30, format: 'pdf' },
];

export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/**
 * Traces of two services, one every 10 ms. Four in five with the trait take three to six times as
 * long, or fail, and so do 2% of the rest. Around it are attributes that go along with it, noisy
 * and unique ones, and ones that restate the outcome.
 */
export function plantedTraces(workload: Workload): Span[][] {
  const random = seededRandom(workload.seed);
  return Array.from({ length: workload.traceCount }, (_, index) =>
    traceOf(workload, index, random),
  );
}

function traceOf(workload: Workload, index: number, random: () => number): Span[] {
  const { by, plant, prevalence, isHarmless, startUs = 1_700_000_000_000_000 } = workload;
  const below = (count: number) => Math.floor(random() * count);
  const whole = (count: number, from = 0) => BigInt(from + below(count));
  const unique = () => below(2 ** 32).toString(16);
  const spread = (sigma: number) => Math.exp(sigma * 2 * (random() + random() + random() - 1.5));

  const endpoint = ENDPOINTS[below(ENDPOINTS.length)];
  const hasTrait = random() < prevalence;
  const has = (wanted: Plant) => hasTrait && plant === wanted;
  const isProne = isHarmless ? random() < prevalence : hasTrait;
  const isHit = random() < (isProne ? 0.8 : 0.02);
  const fails = isHit && by === 'failing';
  const usualUs = 10_000 * endpoint.scale * spread(0.3);
  const extraUs = isHit && by === 'slow' ? usualUs * (2 + 3 * random()) : 0;

  const traceId = `${unique()}${index.toString(16).padStart(8, '0')}`.padStart(32, 'c');
  const spans: Span[] = [];
  let nowUs = startUs + index * 10_000;
  const resourceTags = {
    shop: { 'service.version': '2.1', 'host.name': `shop-${below(6)}` },
    stock: {
      'service.version': has('value on a resource') ? '2.1' : '2.0',
      'host.name': `stock-${below(4)}`,
    },
  };
  const open = (
    service: 'shop' | 'stock',
    name: string,
    tags: Record<string, Value>,
    parent?: Span,
  ) => {
    const span = makeSpan({
      service,
      name,
      tags,
      traceId,
      startUs: nowUs,
      parentSpanId: parent?.spanId ?? '',
    });
    span.resource.attributes = attributesOf(resourceTags[service]);
    spans.push(span);
    nowUs += 20;
    return span;
  };
  const close = (span: Span, afterUs: number, failed = false) => {
    nowUs += Math.round(afterUs);
    span.endTimeNs = BigInt(nowUs) * 1000n;
    if (failed)
      Object.assign(span, { statusCode: StatusCode.error, statusMessage: 'out of connections' });
  };
  const addEvent = (span: Span, name: string, fields: Record<string, Value>) =>
    span.events.push({
      ...newEvent(),
      timeNs: span.startTimeNs,
      name,
      attributes: attributesOf(fields),
    });

  const items = has('threshold') ? whole(30, 40) : whole(39, 1);
  const root = open('shop', endpoint.name, {
    format: endpoint.format,
    'request.id': unique(),
    'order.number': BigInt(index),
    'user.id': whole(150),
    browser: ['chrome', 'chrome', 'firefox', 'safari'][below(4)],
    'cart.items': items,
    'cart.grams': Math.round(Number(items) * 200 * spread(0.5)),
    // Marks most of the traces with the trait, and some of the rest.
    region: random() < (hasTrait ? 0.85 : 0.1) ? 'eu' : ['us', 'asia'][below(2)],
    'http.status_code': fails ? 503n : 200n,
  });
  if (!has('missing operation'))
    close(open('shop', 'read cache', { hit: random() < 0.7 }, root), usualUs * 0.05);
  const call = open('stock', 'reserve', { 'queue.depth': whole(500), session: unique() }, root);
  if (has('extra operation')) close(open('stock', 'reindex', { engine: 'fts' }, call), 30);
  const lookUps = has('repeated calls') ? 8 + below(8) : 1 + below(3);
  for (let done = 0; done < lookUps; done++)
    close(open('stock', 'SELECT item', { row: unique() }, call), 10);
  const update = open(
    'stock',
    'UPDATE stock',
    { 'db.shard': has('value on a child span') ? 7n : [0n, 1n, 2n, 3n, 8n, 9n][below(6)] },
    call,
  );
  addEvent(update, 'locked', { 'lock.mode': has('value in an event') ? 'exclusive' : 'shared' });
  if (fails) addEvent(update, 'exception', { 'exception.type': 'PoolError', pool: 'main' });
  close(update, usualUs * 0.6 + extraUs, fails);
  close(call, usualUs * 0.1, fails);
  close(open('shop', fails ? 'send apology' : 'render', {}, root), usualUs * 0.2);
  close(root, usualUs * 0.05, fails);
  const tookMs = Number(root.endTimeNs - root.startTimeNs) / 1e6;
  root.attributes.push(...attributesOf({ response_time_ms: tookMs, spent: tookMs / 1000 }));
  return spans;
}
