import { compare } from '../../analysis/adjusters/span-lists';
import { groupByKey, sumOf } from '../../analysis/aggregate';
import { MINUTE_US, type Minutes, OTHERS } from '../../analysis/graph/chart-types';
import {
  type CountedError,
  type ErrorCounts,
  type ErrorQuery,
  RARE_FAILURES,
} from '../../analysis/groups/group-types';
import { isWithin } from '../../query-language/evaluate';
import { errorGroupId } from '../../query-language/groups/group-id';
import type { Caller } from '../../query-language/groups/roles';
import { GroupPart, type Subject } from './cells';
import { firstByEach, type GroupSource, getOrMake, isAskedFor } from './group-source';

const MAX_EXAMPLES = 3;
const MAX_CALLERS = 10;

/** The failures of one group, in all environments and versions that were asked for. */
class Sum {
  count = 0;
  earlierCount = 0;
  traceCount = 0;
  firstUs = Number.POSITIVE_INFINITY;
  firstVersion = '';
  lastUs = 0;
  readonly trend = new Map<number, number>();
  examples: { traceId: string; timeUs: number }[] = [];
  readonly callers = new Map<Caller, number>();
  traffic: CountedError['traffic'];

  constructor(
    readonly id: string,
    readonly subject: Subject,
  ) {}
}

export async function buildErrors(query: ErrorQuery, source: GroupSource): Promise<ErrorCounts> {
  const { fromMinute, toMinute, stepMinutes, limit } = query;
  const sums = new Map<string, Sum>();
  const bySubject = new Map<Subject, Sum>();
  const sumFor = (subject: Subject): Sum =>
    getOrMake(bySubject, subject, () => {
      const { service, origin, text } = subject;
      const id = text === OTHERS ? OTHERS : errorGroupId(service, origin, text);
      return getOrMake(sums, id, () => new Sum(id, subject));
    });

  const firstPoint = Math.floor(fromMinute / stepMinutes);
  const pointCount = Math.ceil(toMinute / stepMinutes) - firstPoint;
  const steps = Array.from(
    { length: pointCount - 1 },
    (_, at) => (firstPoint + at + 1) * stepMinutes,
  );
  const ranges = rangesBetween([0, fromMinute, ...steps, toMinute]);
  for (const { minute, subject, tally } of await source(
    GroupPart.Errors,
    ranges,
    isAskedFor(query),
  )) {
    const sum = sumFor(subject);
    if (tally.calls > 0 && tally.firstUs < sum.firstUs) {
      [sum.firstUs, sum.firstVersion] = [tally.firstUs, subject.version];
    }
    if (minute < fromMinute) {
      sum.earlierCount += tally.calls;
      continue;
    }
    const point = Math.floor(minute / stepMinutes) - firstPoint;
    sum.trend.set(point, (sum.trend.get(point) ?? 0) + tally.calls);
    sum.count += tally.calls;
    sum.traceCount += tally.requests;
    if (tally.calls <= 0) continue;
    sum.lastUs = Math.max(sum.lastUs, tally.lastUs);
    if (!tally.example) continue;
    if (sum.examples.push({ traceId: tally.example, timeUs: tally.lastUs }) > 8 * MAX_EXAMPLES) {
      sum.examples = latestOf(sum.examples);
    }
  }

  const failuresInOthers = Math.max(0, sums.get(OTHERS)?.count ?? 0);
  sums.delete(OTHERS);
  const all = [...sums.values()].sort((a, b) => compare(a.id, b.id));
  const present = all.filter(({ id, count }) => count > 0 && id === (query.id ?? id));
  const isFirstSeen = ({ firstUs }: Sum): boolean => firstUs >= fromMinute * MINUTE_US;
  // For an error that was always there, its count times the wait for its first is about the same.
  const sinceUs = Math.max(
    fromMinute * MINUTE_US,
    all.reduce((us, { firstUs }) => Math.min(us, firstUs), Number.POSITIVE_INFINITY),
  );
  const chosen = firstByEach(
    present,
    limit,
    ({ count }) => count,
    (sum) => (isFirstSeen(sum) ? 1 + sum.traceCount * (sum.firstUs - sinceUs) : 0),
  );
  await addTraffic(chosen.filter(isFirstSeen), query, source);

  const wanted = new Set<Sum | undefined>(chosen);
  const isChosen = (subject: Subject): boolean => wanted.has(bySubject.get(subject));
  if (chosen.length > 0 && !query.withoutCallers) {
    for (const { subject, caller, tally } of await source(
      GroupPart.ErrorCallers,
      [query],
      isChosen,
    )) {
      const { callers } = sumFor(subject);
      callers.set(caller, (callers.get(caller) ?? 0) + tally.calls);
    }
  }
  const rare = groupByKey(
    all.filter(({ count, earlierCount }) => isWithin(count + earlierCount, 1, RARE_FAILURES)),
    ({ subject }) => subject.service,
  );
  return {
    groups: chosen.map((sum) =>
      finish(sum, pointCount, rare.get(sum.subject.service)?.length ?? 0),
    ),
    groupCount: present.length,
    failureCount: sumOf(present, ({ count }) => count) + (query.id ? 0 : failuresInOthers),
    failuresInOthers,
  };
}

function rangesBetween(minutes: readonly number[]): Minutes[] {
  const edges = [...new Set(minutes)].sort((a, b) => a - b);
  return edges.slice(1).map((toMinute, at) => ({ fromMinute: edges[at], toMinute }));
}

function latestOf(examples: Sum['examples']): Sum['examples'] {
  return examples.sort((a, b) => b.timeUs - a.timeUs).slice(0, MAX_EXAMPLES);
}

async function addTraffic(sums: Sum[], query: ErrorQuery, source: GroupSource): Promise<void> {
  if (sums.length === 0) return;
  const firstMinuteOf = ({ firstUs }: Sum): number => Math.floor(firstUs / MINUTE_US);
  const ranges = rangesBetween([0, ...sums.map(firstMinuteOf), query.toMinute]);
  const services = [...new Set(sums.map(({ subject }) => subject.service))];
  const byService = new Map<string, { minute: number; spans: number }[]>();
  const cells = await source(GroupPart.Traffic, ranges, isAskedFor({ ...query, services }));
  for (const { minute, subject, tally } of cells) {
    getOrMake(byService, subject.service, () => []).push({ minute, spans: tally.calls });
  }
  for (const sum of sums) {
    const traffic = { spansBefore: 0, spansSince: 0 };
    for (const { minute, spans } of byService.get(sum.subject.service) ?? []) {
      traffic[minute < firstMinuteOf(sum) ? 'spansBefore' : 'spansSince'] += spans;
    }
    sum.traffic = traffic;
  }
}

function finish(sum: Sum, pointCount: number, rareGroupCount: number): CountedError {
  const { id, subject, count, firstUs, firstVersion, lastUs, traffic } = sum;
  const callers = [...sum.callers]
    .filter(([, failures]) => failures > 0)
    .map(([caller, failures]) => ({ ...caller, count: failures }))
    .sort(
      (a, b) => b.count - a.count || compare(a.endpoint, b.endpoint) || compare(a.root, b.root),
    );
  return {
    id,
    service: subject.service,
    operation: subject.origin,
    signature: subject.text,
    count,
    traceCount: Math.max(1, Math.min(count, sum.traceCount)),
    trend: Array.from({ length: pointCount }, (_, point) => Math.max(0, sum.trend.get(point) ?? 0)),
    firstUs,
    firstVersion,
    lastUs,
    callers: callers.slice(0, MAX_CALLERS),
    omittedCallerCount: Math.max(0, callers.length - MAX_CALLERS),
    examples: [...new Set(latestOf(sum.examples).map(({ traceId }) => traceId))],
    rareGroupCount,
    ...(traffic && { traffic }),
  };
}
