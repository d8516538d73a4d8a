import { groupByKey, medianOf, sumOf } from '../aggregate';
import { extraTimeOf, namesOf, originsOf } from './breakdown';
import { type Attempt, describeCauses, type Found } from './causes';
import type { EndpointCounts, Explanation, GroupSize } from './explanation';
import { attributeCandidates } from './features/attribute-candidates';
import { type WeightedCandidate, weighCandidates } from './features/candidate';
import { patternText } from './features/locations';
import { endpointCandidates, operationCandidates } from './features/operation-candidates';
import { fixedGrouping, type Grouping, slowGroupings } from './groupings';
import type { Sample } from './sample';
import { Comparison, LEFT_OUT } from './statistics/comparison';
import { selectCauses, significant } from './statistics/selection';
import { MIN_TRACES_TO_COMPARE, notesOf, summaryOf } from './summary';

const MAX_ENDPOINTS_LISTED = 20;
/** The group that is shown when no cause says which is the right one. */
const USUAL_SLOW_SHARE = 0.1;

export interface Question {
  /** What the sample's traces were found by. The causes' queries build on it. */
  readonly query?: string;
  /** From this duration on a trace is slow. By default that follows the data. */
  readonly thresholdUs?: number;
}

/** Finds what sets a sample's slow or failing traces apart from its others. */
export function explain(sample: Sample, { query = '', thresholdUs }: Question = {}): Explanation {
  const isFixed = sample.by === 'failing' || thresholdUs !== undefined;
  const groupings = isFixed
    ? [fixedGrouping(sample, sample.by === 'slow' ? thresholdUs : undefined)]
    : slowGroupings(sample);
  const subjects = operationCandidates(sample).concat(attributeCandidates(sample));
  const candidates = weighCandidates(subjects, sample);
  // In a fixed grouping, the endpoints themselves get half of the false positives that are allowed.
  const comparisons = isFixed ? 2 : groupings.length;
  const attempts = groupings.map((grouping): Attempt => {
    const { group, others, comparison } = grouping;
    if (group.length + others.length < MIN_TRACES_TO_COMPARE) return { grouping, causes: [] };
    const causes = selectCauses(candidates, comparison, comparisons);
    return { grouping, causes: isFixed ? withEndpoints(causes, sample, comparison) : causes };
  });

  const best = bestOf(attempts) ?? { grouping: fixedGrouping(sample, Infinity), causes: [] };
  const { grouping, causes } = best;
  const alsoSignificant =
    causes.length > 0
      ? [...significant<WeightedCandidate>(candidates, grouping.comparison, comparisons)]
      : [];
  return {
    by: sample.by,
    ...summaryOf(sample, best),
    group: sizeOf(sample, grouping.group),
    others: sizeOf(sample, grouping.others),
    endpoints: endpointsOf(sample, grouping),
    causes: describeCauses(causes, alsoSignificant, { sample, grouping, query }),
    extraTime:
      sample.by === 'slow' && grouping.others.length > 0 ? extraTimeOf(sample, grouping) : [],
    origins: sample.by === 'failing' ? originsOf(sample, grouping) : [],
    notes: notesOf(sample, best, attempts, isFixed),
  };
}

/** Adds the endpoints that are in the group more often than the causes account for. */
function withEndpoints(causes: Found[], sample: Sample, comparison: Comparison): Found[] {
  const pooled = comparison.strata.map((stratum) => (stratum === LEFT_OUT ? LEFT_OUT : 0));
  let conditioned = new Comparison(pooled, comparison.isInGroup);
  for (const { traces } of causes) conditioned = conditioned.conditionedOn(traces);
  const candidates = weighCandidates(endpointCandidates(sample), sample);
  const endpoints = selectCauses(candidates, conditioned, 2);
  // That one endpoint takes longer than another is seldom news. That it fails more is.
  const leads = ({ evidence }: Found): boolean =>
    sample.by === 'failing' && evidence > (causes[0]?.evidence ?? 0);
  return [...endpoints.filter(leads), ...causes, ...endpoints.filter((each) => !leads(each))];
}

/** The grouping whose causes explain the most, where a worse slowdown counts for more. */
function bestOf(attempts: readonly Attempt[]): Attempt | undefined {
  const score = ({ grouping: { group, others, severity }, causes }: Attempt): number =>
    causes.length > 0
      ? Math.max(0, severity * sumOf(causes, ({ evidence }) => evidence))
      : -1 - Math.abs(group.length / (group.length + others.length) - USUAL_SLOW_SHARE);
  return attempts.reduce((best, each) => (score(each) > score(best) ? each : best), attempts[0]);
}

function sizeOf({ traces }: Sample, some: readonly number[]): GroupSize {
  return { count: some.length, medianUs: medianOf(some, (trace) => traces[trace].durationUs) };
}

function endpointsOf({ traces, endpoints }: Sample, grouping: Grouping): EndpointCounts[] {
  const { group, others, comparison, thresholdsUs } = grouping;
  return [...groupByKey(group.concat(others), (trace) => traces[trace].endpoint)]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_ENDPOINTS_LISTED)
    .map(([endpoint, own]) => {
      const groupCount = own.filter((trace) => comparison.isInGroup[trace]).length;
      const { route } = endpoints[endpoint];
      const thresholdUs = thresholdsUs?.[endpoint];
      return {
        ...namesOf(endpoints[endpoint]),
        route: route && patternText(route),
        thresholdUs: thresholdUs === Infinity ? undefined : thresholdUs,
        groupCount,
        othersCount: own.length - groupCount,
      };
    });
}
