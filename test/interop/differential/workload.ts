import type { Dice } from './dice';

/* Traces in a model of their own, so that no part of Spanline helps to say what was sent. */

export const FORMATS = ['otlp-json', 'otlp-protobuf', 'jaeger-thrift', 'zipkin-json'] as const;
export type Format = (typeof FORMATS)[number];
export type Kind = 'server' | 'client' | 'producer' | 'consumer' | 'internal';
/** A number is a double, and a bigint an integer. */
export type Value =
  string | boolean | number | bigint | Buffer | Value[] | { [key: string]: Value };
export type Tags = Record<string, Value>;

export interface SentSpan {
  readonly format: Format;
  readonly service: string;
  readonly processTags: Tags;
  readonly traceId: string;
  readonly id: string;
  readonly parentId?: string;
  /** A Zipkin server span that has its client's id. */
  readonly shared?: boolean;
  readonly name: string;
  readonly kind?: Kind;
  readonly startMicros: number;
  readonly durationMicros: number;
  readonly outcome?: 'ok' | 'failed';
  readonly tags: Tags;
  readonly logs: { micros: number; event: string; fields: Tags }[];
  readonly links: { traceId: string; id: string }[];
}

export interface SentTrace {
  readonly traceId: string;
  /** `mixed` has each span in any format. */
  readonly format: Format | 'mixed';
  readonly spans: SentSpan[];
}

export const SERVICES = ['frontend', 'Cart Service', 'payments/v2', 'склад', 'mail.worker'];
export const NAMES = ['GET /cart/{id}', 'SELECT orders', 'charge €', 'Publish', 'a&b=c?d#e%20'];
const KINDS = [undefined, 'server', 'client', 'producer', 'consumer', 'internal'] as const;

export const TAG_CHOICES: Record<string, Value[]> = {
  'http.method': ['GET', 'POST', 'get'],
  'http.url': ['http://shop.test:8080/a?b=c:d', '/'],
  'http.status_code': [200n, 404n, 503n],
  note: ['', ' padded ', 'two\nlines "quoted" \\ <b>', '注文 🛒', 'x'.repeat(3000)],
  entry: [0n, -1n, 2n ** 53n - 1n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)],
  ratio: [0.25, -12.5, 1234.5678, 1.5e-9],
  cached: [true, false],
  digest: [Buffer.from('00ff10', 'hex'), Buffer.from('plain')],
  items: [['book', 'pen'], [1n, 2n], []],
  address: [{ city: 'Oslo', floor: 3n }],
  'peer.ipv4': [0x7f000001n, '127.0.0.2'],
};

export const WINDOW_MICROS = 30 * 60e6;

/** Traces of every format, which start in the `WINDOW_MICROS` after `fromMicros`. */
export function makeWorkload(dice: Dice, count: number, fromMicros: number): SentTrace[] {
  const traces: SentTrace[] = [];
  const formats = [...FORMATS, 'mixed'] as const;
  for (let index = 0; index < count; index++) {
    const startMicros = fromMicros + Math.floor((index * WINDOW_MICROS) / count);
    traces.push(makeTrace(dice, formats[index % formats.length], startMicros, traces.at(-1)));
  }
  return traces;
}

function makeTrace(
  dice: Dice,
  format: SentTrace['format'],
  startMicros: number,
  earlier?: SentTrace,
): SentTrace {
  // 128 bits, 64 bits, and ids that begin with zeros.
  const traceId = dice
    .bytes(dice.pick([16, 16, 15, 8, 7]))
    .toString('hex')
    .padStart(32, '0');
  const spans: SentSpan[] = [];

  for (let left = dice.integer(1, 12); left > 0; left--) {
    const parent = spans.length > 0 ? dice.pick(spans) : undefined;
    const span = makeSpan(dice, format === 'mixed' ? dice.pick(FORMATS) : format, traceId, {
      parentId: parent && (dice.oneIn(25) ? makeId(dice) : parent.id),
      ...(parent
        ? timeUnder(dice, parent)
        : { startMicros, durationMicros: dice.integer(1e3, 2e6) }),
      links:
        earlier && dice.oneIn(8) ? [{ traceId: earlier.traceId, id: earlier.spans[0].id }] : [],
    });
    spans.push(span);
    if (span.format === 'zipkin-json' && span.kind === 'client') {
      const { id, parentId } = span;
      const half = {
        id,
        parentId,
        shared: true,
        kind: 'server',
        ...timeUnder(dice, span),
      } as const;
      spans.push(makeSpan(dice, span.format, traceId, half));
    }
  }
  return { traceId, format, spans: withDistinctTimes(spans) };
}

function makeSpan(
  dice: Dice,
  format: Format,
  traceId: string,
  given: Partial<SentSpan> & Pick<SentSpan, 'startMicros' | 'durationMicros'>,
): SentSpan {
  const service = dice.pick(SERVICES);
  const logs = Array.from({ length: dice.pick([0, 0, 1, 3]) }, (_, index) => ({
    micros: given.startMicros + index * Math.ceil(given.durationMicros / 3),
    event: dice.pick(['retry', 'cache miss', 'exception']),
    fields: dice.pick<Tags>([{}, { attempt: BigInt(index) }, { message: 'no funds', fatal: true }]),
  }));
  return {
    format,
    service,
    processTags: { zone: dice.pick(['north', 'south']), 'build.number': BigInt(service.length) },
    traceId,
    id: makeId(dice),
    name: dice.pick(NAMES),
    kind: dice.pick(KINDS),
    outcome: dice.pick([undefined, undefined, undefined, 'ok', 'failed']),
    tags: Object.fromEntries(
      Object.entries(TAG_CHOICES)
        .filter(() => dice.oneIn(4))
        .map(([key, values]) => [key, dice.pick(values)]),
    ),
    logs,
    links: [],
    ...given,
  };
}

function makeId(dice: Dice): string {
  return dice
    .bytes(dice.pick([8, 8, 6]))
    .toString('hex')
    .padStart(16, '0');
}

/** Mostly inside the parent; now and then before it, as from a host whose clock is behind. */
function timeUnder(dice: Dice, parent: SentSpan) {
  const offset = dice.integer(0, parent.durationMicros - 1);
  return {
    startMicros: parent.startMicros + offset - (dice.oneIn(20) ? 3e6 : 0),
    durationMicros: dice.integer(1, parent.durationMicros - offset),
  };
}

/** The comparison knows a span by its times. */
function withDistinctTimes(spans: SentSpan[]): SentSpan[] {
  const taken = new Set<string>();
  return spans.map((span) => {
    let { durationMicros } = span;
    while (taken.has(`${span.startMicros}+${durationMicros}`)) durationMicros++;
    taken.add(`${span.startMicros}+${durationMicros}`);
    return { ...span, durationMicros };
  });
}
