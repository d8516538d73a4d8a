import { compare } from '../../analysis/adjusters/span-lists';
import {
  type EndpointCounts,
  type EndpointsQuery,
  MAX_VERSION_COUNTS,
  type VersionCount,
  type VersionCounts,
  type VersionsQuery,
} from '../../analysis/deploys/counts';
import { OTHERS } from '../../analysis/graph/chart-types';
import { pairKey } from '../../analysis/span-facts';
import { SpanKind } from '../../proto/span';
import { type PackedCell, UNKNOWN_ENVIRONMENT } from './cell-format';
import type { TimedCells } from './chart-builder';
import { Histogram } from './histogram';

const ENTRY_KINDS: readonly number[] = [SpanKind.server, SpanKind.consumer];
export const ENDPOINT_KINDS: readonly number[] = [
  ...ENTRY_KINDS,
  SpanKind.unspecified,
  SpanKind.internal,
];

/**
 * Narrowed to an environment, it still has the counts that may be of that one.
 * @param lists of `Part.Service`, in the query's windows
 */
export function versionCountsOf(query: VersionsQuery, lists: Iterable<TimedCells>): VersionCounts {
  const wanted = query.environment !== undefined && [
    query.environment,
    UNKNOWN_ENVIRONMENT,
    OTHERS,
  ];
  const sums = new Map<string, VersionCount & { spans: number }>();
  for (const { minute: first, service, cells } of lists) {
    const minute = first - (first % query.stepMinutes);
    for (const { environment, version, calls } of cells) {
      if (wanted && !wanted.includes(environment)) continue;
      const id = `${minute} ${pairKey(service, pairKey(environment, version))}`;
      const sum = sums.get(id);
      if (sum) sum.spans += calls;
      else if (sums.size === MAX_VERSION_COUNTS) return { counts: [...sums.values()], isCut: true };
      else sums.set(id, { service, environment, version, minute, spans: calls });
    }
  }
  return { counts: [...sums.values()], isCut: false };
}

interface Endpoint {
  readonly minutes: number[];
  readonly cells: PackedCell[];
}

/** @param lists of `Part.Operations`, of the query's service and minutes, in order of time */
export function endpointCountsOf(
  query: EndpointsQuery,
  lists: Iterable<TimedCells>,
): EndpointCounts[] {
  const { environment, versions, stepMinutes } = query;
  const byName = new Map<string, Endpoint[]>();
  let hasEntries = false;
  for (const { minute, cells } of lists) {
    for (const cell of cells) {
      const version = versions.indexOf(cell.version);
      if (version < 0 || cell.environment !== environment) continue;
      const kind = ENDPOINT_KINDS.indexOf(cell.variant);
      if (kind < 0 || (hasEntries && kind >= ENTRY_KINDS.length)) continue;
      hasEntries ||= kind < ENTRY_KINDS.length;
      let endpoints = byName.get(cell.name);
      if (!endpoints) {
        endpoints = [];
        byName.set(cell.name, endpoints);
      }
      const index = version * ENDPOINT_KINDS.length + kind;
      endpoints[index] ??= { minutes: [], cells: [] };
      endpoints[index].minutes.push(minute - (minute % stepMinutes));
      endpoints[index].cells.push(cell);
    }
  }
  return [...byName.values()]
    .flat()
    .filter(({ cells }) => !hasEntries || ENTRY_KINDS.includes(cells[0].variant))
    .map((endpoint) => {
      const [{ name, variant, version }] = endpoint.cells;
      return { operation: name, kind: variant as SpanKind, version, packedSteps: pack(endpoint) };
    })
    .sort(
      (a, b) =>
        compare(a.operation, b.operation) || a.kind - b.kind || compare(a.version, b.version),
    );
}

const scratch = new Histogram();

function pack({ minutes, cells }: Endpoint): Float64Array {
  const numbers: number[] = [];
  for (let index = 0; index < cells.length; ) {
    const [minute, start] = [minutes[index], numbers.length];
    numbers.push(minute, 0, 0, 0, 0);
    scratch.clear();
    for (; minutes[index] === minute; index++) {
      numbers[start + 1] += cells[index].calls;
      numbers[start + 2] += cells[index].errors;
      numbers[start + 3] += cells[index].totalUs;
      scratch.addPacked(cells[index]);
    }
    scratch.appendTo(numbers);
    numbers[start + 4] = numbers.length - start - 5;
  }
  return new Float64Array(numbers);
}
