import { compare } from '../../analysis/adjusters/span-lists';
import { largestOf, sumOf } from '../../analysis/aggregate';
import { OTHERS } from '../../analysis/graph/chart-types';
import type {
  CountedCaller,
  CountedStatement,
  GroupQuery,
  StatementCounts,
  StatementFigures,
} from '../../analysis/groups/group-types';
import { statementGroupId } from '../../query-language/groups/group-id';
import { Histogram } from '../charts/histogram';
import { COUNTERS, GroupPart, type Subject, Tally } from './cells';
import { firstByEach, type GroupSource, getOrMake, isAskedFor } from './group-source';

const MAX_CALLERS = 10;

/** The calls of one group, from all services and in all spellings. */
interface Sum {
  readonly id: string;
  readonly tally: Tally;
  readonly subjects: [Subject, Tally][];
  /** By service, then by endpoint. */
  readonly callers: Map<string, Map<string, Tally>>;
}

export async function buildStatements(
  query: GroupQuery,
  source: GroupSource,
): Promise<StatementCounts> {
  const bySubject = new Map<Subject, Tally>();
  for (const { subject, tally } of await source(GroupPart.Statements, [query], isAskedFor(query))) {
    getOrMake(bySubject, subject, newTally).add(tally);
  }
  const sums = new Map<string, Sum>();
  for (const [subject, tally] of bySubject) {
    const id = subject.text === OTHERS ? OTHERS : statementGroupId(subject.text);
    const sum = getOrMake(sums, id, () => ({
      id,
      tally: new Tally(),
      subjects: [],
      callers: new Map(),
    }));
    sum.tally.add(tally);
    sum.subjects.push([subject, tally]);
  }

  const asked = [...sums.values()]
    .filter(({ id, tally }) => tally.calls > 0 && id === (query.id ?? id))
    .sort((a, b) => compare(a.id, b.id));
  const named = asked.filter(({ id }) => id !== OTHERS);
  const chosen = firstByEach(named, query.limit, timeOf, savableTimeOf);
  const sumOfSubject = new Map(
    chosen.flatMap((sum) => sum.subjects.map(([subject]) => [subject, sum] as const)),
  );
  if (chosen.length > 0) {
    const cells = await source(GroupPart.StatementCallers, [query], (each) =>
      sumOfSubject.has(each),
    );
    for (const { subject, caller, tally } of cells) {
      const { callers } = sumOfSubject.get(subject) as Sum;
      const endpoints = getOrMake(callers, subject.service, () => new Map());
      getOrMake(endpoints, caller.endpoint, newTally).add(tally);
    }
  }
  const histogram = new Histogram();
  return {
    groups: chosen.map((sum) => finish(sum, histogram)),
    groupCount: named.length,
    callCount: sumOf(asked, ({ tally }) => tally.calls),
    totalUs: sumOf(asked, ({ tally }) => tally.totalUs),
    callsInOthers: Math.max(0, sums.get(OTHERS)?.tally.calls ?? 0),
  };
}

function newTally(): Tally {
  return new Tally();
}

/** Above 0, so that calls which take no time are listed too. */
function timeOf({ tally }: { tally: Tally }): number {
  return Math.max(0, tally.totalUs) + 1;
}

function savableTimeOf({ tally }: { tally: Tally }): number {
  return tally.repeatedCalls > 0 ? Math.max(0, tally.savableUs) + 1 : 0;
}

function figuresOf(tally: Tally): StatementFigures {
  const figures = COUNTERS.map((name) => [name, Math.max(0, tally[name])]);
  return Object.fromEntries(figures) as StatementFigures;
}

function finish({ id, tally, subjects, callers }: Sum, histogram: Histogram): CountedStatement {
  const all = [...callers]
    .flatMap(([service, endpoints]) =>
      [...endpoints].map(([endpoint, own]) => ({ service, endpoint, tally: own })),
    )
    .filter((caller) => caller.tally.calls > 0)
    .sort((a, b) => compare(a.service, b.service) || compare(a.endpoint, b.endpoint));
  const listed = firstByEach(all, MAX_CALLERS, timeOf, savableTimeOf).map(
    ({ service, endpoint, tally: own }): CountedCaller => ({
      service,
      endpoint,
      ...figuresOf(own),
    }),
  );
  const used = subjects
    .filter(([, { calls }]) => calls > 0)
    .sort(([a], [b]) => compare(a.text, b.text));
  tally.fill(histogram);
  return {
    id,
    statement: largestOf(used, ([, { calls }]) => calls)[0].text,
    systems: [...new Set(used.map(([{ origin }]) => origin).filter(Boolean))].sort(),
    ...figuresOf(tally),
    p95Us: histogram.quantileUs(0.95, histogram.total) || 0,
    callers: listed,
    omittedCallerCount: all.length - listed.length,
  };
}
