import { groupByKey } from '../aggregate';
import { describeCandidate, percent } from './describe';
import type { Cause, Share, Trait } from './explanation';
import type { WeightedCandidate } from './features/candidate';
import { locationName, locationTerm } from './features/locations';
import type { Grouping } from './groupings';
import { narrowingOf, type Terms } from './narrowing';
import type { Sample } from './sample';
import type { Finding } from './statistics/selection';

export const MAX_EXAMPLES = 5;
const MAX_RELATED = 5;
/** Of the traces in the group that have either trait, the share that has both. */
const MIN_OVERLAP = 0.5;

export type Found = Finding<WeightedCandidate>;

/** One grouping that was tried, and the causes that it showed. */
export interface Attempt {
  readonly grouping: Grouping;
  readonly causes: readonly Found[];
}

interface Context {
  readonly sample: Sample;
  readonly grouping: Grouping;
  readonly query: string;
}

type Counts = Pick<Trait, 'group' | 'others'>;

/** @param alsoSignificant the strongest first; each is folded into the cause that it goes with */
export function describeCauses(
  causes: readonly Found[],
  alsoSignificant: readonly Found[],
  context: Context,
): Cause[] {
  const inGroup = ({ traces }: Found): number[] =>
    traces.filter((trace) => context.grouping.comparison.isInGroup[trace]);
  // One entry for a key or an operation: its other values and locations add nothing.
  const named = new Set(causes.map(subjectOf));
  return causes.map((cause) => {
    const covered = new Set(inGroup(cause));
    const related: Trait[] = [];
    for (const other of alsoSignificant) {
      if (related.length === MAX_RELATED || named.has(subjectOf(other))) continue;
      const own = inGroup(other);
      const both = own.filter((trace) => covered.has(trace)).length;
      if (both < MIN_OVERLAP * (covered.size + own.length - both)) continue;
      named.add(subjectOf(other));
      related.push(traitOf(other, context));
    }
    const [sentence, examples] = [sentenceOf(cause, context), examplesOf(cause, context)];
    return { ...traitOf(cause, context), sentence, pValue: cause.pValue, examples, related };
  });
}

function subjectOf({ candidate: { key, location } }: Found): string {
  return key === undefined ? `place ${location && locationTerm(location)}` : `key ${key}`;
}

function traitOf(found: Found, context: Context): Trait {
  const { label, term } = describeCandidate(found.candidate, found.cutoff);
  const { group, others } = countsOf(found, context);
  const narrowing = narrowingOf(context.query, termsOf(found, term, context));
  return { kind: found.candidate.kind, label, group, others, term, ...narrowing };
}

function sentenceOf(found: Found, context: Context): string {
  const { group, others, endpoints } = countsOf(found, context);
  const { predicate } = describeCandidate(found.candidate, found.cutoff);
  const { by, endpoints: all } = context.sample;
  const where =
    endpoints?.length === 1
      ? locationName(all[endpoints[0]])
      : `the ${endpoints?.length} endpoints where it varies`;
  return `${endpoints ? `For ${where}, ` : ''}${percent(group)} of ${by} traces ${predicate}, against ${percent(others)} of the others`;
}

/**
 * Over all traces, unless that would mislead: an endpoint that always has the trait masks the
 * difference, and may even reverse it (Simpson's paradox). Then only the endpoints that show it are counted.
 */
function countsOf(
  { traces, candidate }: Found,
  { sample, grouping }: Context,
): Counts & { endpoints?: number[] } {
  const having = new Set(traces);
  const shareOf = (some: readonly number[]): Share => ({
    count: some.filter((trace) => having.has(trace)).length,
    of: some.length,
  });
  const over = (some: readonly number[]): Counts => ({
    group: shareOf(some.filter((trace) => grouping.comparison.isInGroup[trace])),
    others: shareOf(some.filter((trace) => !grouping.comparison.isInGroup[trace])),
  });
  const lead = ({ group, others }: Counts): number =>
    group.count - (group.of * others.count) / Math.max(1, others.of);

  const compared = grouping.group.concat(grouping.others);
  const byEndpoint = [...groupByKey(compared, (trace) => sample.traces[trace].endpoint)];
  if (candidate.kind === 'endpoint' || byEndpoint.length === 1) return over(compared);
  const varying = byEndpoint.filter(([, own]) => shareOf(own).count % own.length !== 0);
  const isMasked =
    candidate.kind.startsWith('no-') ||
    byEndpoint.some(([, own]) => own.length >= 5 && shareOf(own).count === own.length);
  const isEverywhere = varying.length === byEndpoint.length;
  if ((isEverywhere || !isMasked) && lead(over(compared)) > 0) return over(compared);
  const inVarying = over(varying.flatMap(([, own]) => own));
  if (lead(inVarying) > 0)
    return { ...inVarying, endpoints: varying.map(([endpoint]) => endpoint) };
  const [[endpoint, own]] = byEndpoint.sort(([, a], [, b]) => lead(over(b)) - lead(over(a)));
  return { ...over(own), endpoints: [endpoint] };
}

function examplesOf({ traces }: Found, { sample, grouping }: Context): string[] {
  const having = new Set(traces);
  return grouping.group
    .filter((trace) => having.has(trace))
    .map((trace) => sample.traces[trace])
    .sort((a, b) => b.startUs - a.startUs)
    .slice(0, MAX_EXAMPLES)
    .map(({ traceId }) => traceId);
}

function termsOf(found: Found, term: string | undefined, context: Context): Terms {
  const { candidate, cutoff, traces } = found;
  const isOnMatch = cutoff <= candidate.matchCount;
  if (candidate.kind === 'repeats' && candidate.location) {
    // The language cannot count calls. The size of the trace comes closest.
    const leastSpans = Math.min(...traces.map((trace) => context.sample.traces[trace].spanCount));
    const onSpan = locationTerm(candidate.location);
    return { onSpan, onTrace: `trace.spans>=${leastSpans}`, isOnMatch };
  }
  return candidate.kind.startsWith('no-') ? { onTrace: term } : { onSpan: term, isOnMatch };
}
