import { MINUTE_US } from '../../analysis/graph/chart-types';
import { newEvent, type Span, SpanKind, StatusCode } from '../../proto/span';
import { seededRandom } from './planted-workloads';
import { attributesOf, makeSpan, type SpanSketch } from './spans';

const { client, server } = SpanKind;

/** Each is spelled in several ways, and is known by its key. */
const STATEMENTS: Record<string, ((id: number) => string)[]> = {
  'select * from carts where id = ?': [
    (id) => `SELECT * FROM carts WHERE id = ${id}`,
    () => 'SELECT * FROM carts WHERE id = $1',
    (id) => `select * from "carts" where id=${id}; -- request ${id}`,
  ],
  'select price from items where sku = ?': [
    (id) => `SELECT price FROM items WHERE sku = 'A''${id}'`,
  ],
  'select name from items where id in (?)': [
    (id) =>
      `SELECT name FROM items WHERE id IN (${Array.from({ length: 1 + (id % 4) }, () => id)})`,
  ],
};

/** The last two differ only in where they are thrown. */
const FAILURES = {
  declined: (id: number) => ['CardError', `card ${id} was declined`, 'charge'],
  'bad amount': (id: number) => ['TypeError', `bad amount ${id}.5 in order a${id}f`, 'charge'],
  'bad refund': (id: number) => ['TypeError', `bad amount ${id}.5 in order a${id}f`, 'refund'],
};

interface Planted {
  readonly traceId: string;
  readonly startUs: number;
  readonly environment: string;
  /** Of `shop`, where the request came in. */
  readonly endpoint: string;
}

export interface PlantedFailure extends Planted {
  readonly kind: keyof typeof FAILURES;
  readonly version: string;
}

export interface PlantedCall extends Planted {
  readonly statement: string;
  readonly durationUs: number;
  readonly isRepeated: boolean;
}

export function thrown(type: string, message: string, stack = ''): SpanSketch {
  const attributes = attributesOf({
    'exception.type': type,
    'exception.message': message,
    'exception.stacktrace': `${type}: ${message}\n${stack}`,
  });
  return {
    statusCode: StatusCode.error,
    events: [{ ...newEvent(), name: 'exception', timeNs: 1n, attributes }],
  };
}

/**
 * Requests to `shop`, which queries its database and calls `pay`. What was planted is noted as it is
 * made, so the right answers owe nothing to the code that groups. `pay` is at version 2 from the middle on.
 */
export function groupTraffic(seed: number, firstMinute: number, minutes: number, requests: number) {
  const random = seededRandom(seed);
  const below = (count: number) => Math.floor(random() * count);
  const [spans, failures, calls]: [Span[], PlantedFailure[], PlantedCall[]] = [[], [], []];
  for (let request = 0; request < requests; request++) {
    const minute = firstMinute + Math.floor((request / requests) * minutes);
    const environment = below(4) === 0 ? 'staging' : 'production';
    const version = request < requests / 2 ? '1' : '2';
    const endpoint = ['GET /cart', 'GET /items', 'POST /checkout'][below(3)];
    let nowUs = minute * MINUTE_US + below(50_000_000);
    const add = (parent: Span | undefined, sketch: SpanSketch): Span => {
      const span = makeSpan({
        startUs: nowUs,
        durationUs: 900_000,
        resourceTags: { 'deployment.environment.name': environment, 'service.version': version },
        ...(parent && { traceId: parent.traceId, parentSpanId: parent.spanId }),
        ...sketch,
      });
      spans.push(span);
      return span;
    };
    const kinds = Object.keys(FAILURES).slice(0, version === '1' ? 2 : 3);
    const kind = (below(3) === 0 && kinds[below(kinds.length)]) as PlantedFailure['kind'] | false;
    const failed = kind ? { statusCode: StatusCode.error, statusMessage: 'HTTP 500' } : {};
    const root = add(undefined, { name: endpoint, kind: server, ...failed });
    const planted = { traceId: root.traceId, environment, endpoint };

    const query = (statement: string, isRepeated: boolean, isWrapped = false): number => {
      const spellings = STATEMENTS[statement];
      const text = spellings[below(spellings.length)](below(1e6));
      const tags = {
        'db.system': 'postgresql',
        [below(2) ? 'db.statement' : 'db.query.text']: text,
      };
      const call = { name: 'SELECT', kind: client, durationUs: 200 + below(8000), tags };
      // A query builder's span has the statement too.
      add(isWrapped ? add(root, { ...call, name: 'knex' }) : root, call);
      calls.push({
        ...planted,
        startUs: nowUs,
        statement,
        durationUs: call.durationUs,
        isRepeated,
      });
      return call.durationUs;
    };
    const [cart, price, names] = Object.keys(STATEMENTS);
    nowUs += query(cart, false, below(3) === 0);
    // Four in a row are no N+1, and neither are eight at once.
    const loopCount = endpoint === 'GET /cart' ? 3 + below(6) : 0;
    for (let at = 0; at < loopCount; at++) nowUs += query(price, loopCount >= 5);
    for (let at = 0; at < (endpoint === 'GET /items' ? 8 : 0); at++, nowUs++) query(names, false);

    // A failure passes through five spans.
    const middleware = add(root, { name: 'middleware', ...failed });
    const call = add(middleware, { name: 'POST', kind: client, ...failed });
    const charge = add(call, { service: 'pay', name: 'POST /charge', kind: server, ...failed });
    const [type, message, name] = kind ? FAILURES[kind](below(1e6)) : [];
    const stack = `    at ${name} (/srv/v${version}/pay.js:${below(99)}:7)\n    at next (/srv/node_modules/router/index.js:1:2)`;
    add(charge, { service: 'pay', name: 'settle', ...(kind && thrown(type, message, stack)) });
    if (kind) failures.push({ ...planted, startUs: nowUs, kind, version });
  }
  return { spans, failures, calls };
}

/** Some spans twice, and all in an order that has nothing to do with their traces. */
export function shuffledWithCopies(spans: readonly Span[], seed: number): Span[] {
  const random = seededRandom(seed);
  return [...spans, ...spans.filter(() => random() < 0.05)]
    .map((span) => ({ span, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ span }) => span);
}
