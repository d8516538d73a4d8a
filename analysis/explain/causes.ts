import type { Cause, Share, Trait } from './explanation';
import { grouped } from './features/candidate';
import type { Suspect } from './features/hypotheses';
import { placeName, placeTerm, spellPattern } from './features/places';
import type { Grouping } from './groupings';
import type { Sample } from './sample';
import type { Finding } from './statistics/selection';
import { narrowed, percent, wordingOf } from './wording';

export const MAX_EXAMPLES = 5;
const MAX_RELATED = 5;
/** Of the traces in the group that have either trait, the share that has both. */
const LEAST_OVERLAP = 0.5;

export type Found = Finding<Suspect>;

interface Setting {
  readonly sample: Sample;
  readonly grouping: Grouping;
  readonly query: string;
}

interface Counts {
  readonly group: Share;
  readonly others: Share;
}

/** @param alsoSignificant the strongest first; each is folded into the cause that it goes with */
export function describeCauses(
  causes: readonly Found[],
  alsoSignificant: readonly Found[],
  setting: Setting,
): Cause[] {
  const inGroup = ({ traces }: Found): number[] =>
    traces.filter((trace) => setting.grouping.comparison.isInGroup[trace]);
  // One entry for a key or an operation: its other spellings and places tell nothing new.
  const named = new Set(causes.map(subjectOf));
  return causes.map((cause) => {
    const covered = new Set(inGroup(cause));
    const related: Trait[] = [];
    for (const other of alsoSignificant) {
      if (related.length === MAX_RELATED || named.has(subjectOf(other))) continue;
      const own = inGroup(other);
      const both = own.filter((trace) => covered.has(trace)).length;
      if (both < LEAST_OVERLAP * (covered.size + own.length - both)) continue;
      named.add(subjectOf(other));
      related.push(traitOf(other, setting));
    }
    const { pValue } = cause;
    const examples = examplesOf(cause, setting);
    return {
      ...traitOf(cause, setting),
      sentence: sentenceOf(cause, setting),
      pValue,
      examples,
      related,
    };
  });
}

function subjectOf({ candidate: { key, place } }: Found): string {
  return key === undefined ? `place ${place && placeTerm(place)}` : `key ${key}`;
}

function traitOf(found: Found, setting: Setting): Trait {
  const { label, term } = wordingOf(found.candidate, found.stop);
  const { group, others } = countsOf(found, setting);
  return { kind: found.candidate.kind, label, group, others, term, query: queryOf(found, setting) };
}

function sentenceOf(found: Found, setting: Setting): string {
  const { group, others, endpoints } = countsOf(found, setting);
  const { predicate } = wordingOf(found.candidate, found.stop);
  const { by, endpoints: all } = setting.sample;
  const where =
    endpoints?.length === 1
      ? placeName(all[endpoints[0]])
      : `the ${endpoints?.length} endpoints where it varies`;
  return `${endpoints ? `For ${where}, ` : ''}${percent(group)} of ${by} traces ${predicate}, against ${percent(others)} of the others`;
}

/**
 * Over all traces, unless that would mislead: an endpoint that always has the trait drowns the
 * difference, and may even turn it round. Then only the endpoints that show it are counted.
 */
function countsOf(
  { traces, candidate }: Found,
  { sample, grouping }: Setting,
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
  const byEndpoint = [...grouped(compared, (trace) => sample.traces[trace].endpoint)];
  if (candidate.kind === 'endpoint' || byEndpoint.length === 1) return over(compared);
  const varying = byEndpoint.filter(([, own]) => shareOf(own).count % own.length !== 0);
  const isDrowned =
    candidate.kind.startsWith('no-') ||
    byEndpoint.some(([, own]) => own.length >= 5 && shareOf(own).count === own.length);
  const isEverywhere = varying.length === byEndpoint.length;
  if ((isEverywhere || !isDrowned) && lead(over(compared)) > 0) return over(compared);
  const inVarying = over(varying.flatMap(([, own]) => own));
  if (lead(inVarying) > 0)
    return { ...inVarying, endpoints: varying.map(([endpoint]) => endpoint) };
  const [[endpoint, own]] = byEndpoint.sort(([, a], [, b]) => lead(over(b)) - lead(over(a)));
  return { ...over(own), endpoints: [endpoint] };
}

function examplesOf({ traces }: Found, { sample, grouping }: Setting): string[] {
  const having = new Set(traces);
  return grouping.group
    .filter((trace) => having.has(trace))
    .map((trace) => sample.traces[trace])
    .sort((a, b) => b.startUs - a.startUs)
    .slice(0, MAX_EXAMPLES)
    .map(({ traceId }) => traceId);
}

/** One span must meet a whole query, so the user's is kept only if the trait is on that span. */
function queryOf(found: Found, setting: Setting): string {
  const { candidate, stop } = found;
  const traces = found.traces.map((trace) => setting.sample.traces[trace]);
  let { term } = wordingOf(candidate, stop);
  if (candidate.kind === 'repeats' && candidate.place) {
    // The language cannot count calls. The size of the trace comes closest.
    const leastSpans = traces.reduce((least, each) => Math.min(least, each.spanCount), Infinity);
    term = `${placeTerm(candidate.place)} trace.spans>=${leastSpans}`;
  }
  if (!term)
    return examplesOf(found, setting)
      .map((id) => `trace.id=${id}`)
      .join(' OR ');
  if (stop <= candidate.matchCount) return narrowed(setting.query, term);
  const services = new Set(
    traces.map(({ endpoint }) => spellPattern(setting.sample.endpoints[endpoint].service)),
  );
  return services.size === 1 ? `${term} trace.service=${[...services][0]}` : term;
}
