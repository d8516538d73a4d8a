import { MINUTE_US } from '../../analysis/graph/chart-types';
import {
  newEvent,
  newResource,
  type Span,
  SpanKind,
  StatusCode,
  type Value,
} from '../../proto/span';
import { logOf, unfinishedCopy } from './partial-rows';
import { attributesOf, makeSpan } from './spans';

/** What a test knows of a span that should count, apart from how it is sent. */
export interface Call {
  readonly traceId: string;
  readonly startUs: number;
  readonly durationUs: number;
  readonly failed: boolean;
  /** The service of its parent. */
  readonly caller: string | undefined;
  readonly traceFailed: boolean;
  /** For each key of `by`, all of the span's values. */
  readonly has: Readonly<Record<string, readonly string[] | undefined>>;
}

export const TRAFFIC_MINUTES = 20;
const LONG = 'é😀'.repeat(256);

/** How a tenant may be sent, and the values that this stands for. */
const TENANTS: [Value | undefined, string[]][] = [
  ['t1', ['t1']],
  ['t1', ['t1']],
  ['t 2*"', ['t 2*"']],
  ['tenant-00c0ffee', ['tenant-00c0ffee']],
  [7n, ['7']],
  ['7', ['7']],
  [7, ['7']],
  [0.123456789123, ['0.123456789123']],
  ['', ['']],
  [undefined, []],
  [
    ['t1', ['t3', 't1']],
    ['t1', 't3'],
  ],
  [[], ['[]']],
  [`${LONG}a`, [LONG]],
  [`${LONG}b`, [LONG]],
];

/**
 * Traces of a request to `web` with two calls under it. The rows include what must not count: copies,
 * running copies and log records.
 */
export function breakdownTraffic(
  traceCount: number,
  fromUs: number,
  seed: number,
): { rows: Span[]; calls: Call[] } {
  let state = seed >>> 0;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const [rows, late, calls]: [Span[], Span[], Call[]] = [[], [], []];
  for (let trace = 0; trace < traceCount; trace++) {
    const failures = [0, 1, 2].map(() => below(8) === 0);
    const environment = ['prod', 'prod', 'staging'][below(3)];
    let root: Span | undefined;
    for (const [at, service] of ['web', 'cart', ['cart', 'pay'][below(2)]].entries()) {
      const [tenant, tenants] = TENANTS[below(TENANTS.length)];
      const [failed, byTag, hasEvent, hasLog] = [failures[at], below(2), !below(6), !below(9)];
      const startUs = fromUs + Math.floor((trace / traceCount) * TRAFFIC_MINUTES * MINUTE_US) + at;
      const durationUs = Math.floor(1.13 ** below(110));
      const [kind, name] = [at === 1 ? 'client' : 'server', `op ${below(3)}`] as const;
      const span = makeSpan({
        ...(root && { traceId: root.traceId, parentSpanId: root.spanId }),
        ...{ name, startUs, durationUs, kind: SpanKind[kind] },
        resource: {
          ...newResource(),
          serviceName: service,
          attributes: attributesOf({ 'deployment.environment.name': environment }),
        },
        statusCode: failed && !byTag ? StatusCode.error : StatusCode.unset,
        tags: {
          ...(tenant !== undefined && { tenant }),
          ...(failed && byTag && { error: true, 'error.kind': 'Timeout' }),
          message: 'not an exception',
        },
        events: hasEvent
          ? [{ ...newEvent(), name: 'error', attributes: attributesOf({ tenant: 't4' }) }]
          : [],
      });
      root ??= span;
      rows.push(span);
      if (below(10) === 0) (below(2) ? rows : late).push(span);
      if (below(10) === 0) rows.push(unfinishedCopy(span, 1));
      if (hasLog) rows.push(logOf(span, 0, { level: 'warn' }));
      const has = {
        service: [service],
        operation: [name],
        kind: [kind],
        error: [String(failed)],
        'span.kind': [kind],
        'deployment.environment.name': [environment],
        tenant: hasEvent ? [...tenants, 't4'] : tenants,
        level: hasLog ? ['warn'] : [],
        'exception.type': failed && byTag ? ['Timeout'] : [],
        'exception.message': hasEvent ? ['not an exception'] : [],
      };
      const [caller, traceFailed] = [at > 0 ? 'web' : undefined, failures.includes(true)];
      calls.push({ traceId: span.traceId, startUs, durationUs, failed, caller, traceFailed, has });
    }
  }
  return { rows: [...rows, ...late], calls };
}

/** The calls of each group, by the JSON of its values. */
export function groupCalls(calls: readonly Call[], by: readonly string[]): Map<string, Call[]> {
  const groups = new Map<string, Call[]>();
  const add = (call: Call, values: (string | null)[]): void => {
    if (values.length < by.length) {
      const own = call.has[by[values.length]] ?? [];
      for (const value of own.length > 0 ? own : [null]) add(call, [...values, value]);
    } else if (!groups.get(JSON.stringify(values))?.push(call)) {
      groups.set(JSON.stringify(values), [call]);
    }
  };
  for (const call of calls) add(call, []);
  return groups;
}

/** The least duration that this many in a hundred do not exceed. */
export function exactPercentileUs(
  calls: readonly Pick<Call, 'durationUs'>[],
  percent: number,
): number {
  const sorted = calls.map(({ durationUs }) => durationUs).sort((a, b) => a - b);
  return sorted[Math.ceil((percent * sorted.length) / 100) - 1];
}
