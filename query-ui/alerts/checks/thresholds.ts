import { formatCount, formatDuration } from '../../../analysis/format';
import { type AlertTraces, describeWindow, type Figure } from '../../../analysis/query-api/alerts';
import { PERCENTILES, type Rule, type Threshold } from '../rule';
import { arrivalBounds, shareBounds } from './chance';
import {
  type Check,
  type CheckScope,
  causeOf,
  endedInSilence,
  examplesOf,
  NO_SPANS_NOTE,
  type Reading,
  unknown,
} from './check';
import { WindowCounts } from './window-counts';

/** From so many requests on, a figure counts as it is, if `MIN_BAD` of them failed or were slow. */
const MIN_REQUESTS = 20;
const MIN_BAD = 5;
/** Fewer than five slow requests decide a p99 of up to 400. */
const MIN_SLOW_FOR_P99 = 3;
/** From so many requests on, it is also enough that chance gives so bad a window this rarely. */
const MIN_TESTED_REQUESTS = 10;
const FIRING_SIGNIFICANCE = 0.001;
/** An alert ends at once only if its figure is back by this share of the threshold. */
const MARGIN = 0.1;

/** How one kind of threshold reads a window. */
interface Measure extends Pick<Figure, 'value' | 'threshold' | 'unit'> {
  readonly summary: string;
  /** Finds the spans that count against the threshold. */
  readonly query: string;
  readonly explain?: { readonly by: 'slow' | 'failing'; readonly threshold?: string };
  /** It is about spans that did not arrive. */
  readonly isAbsence?: boolean;
  /** @param more so many further spans are taken to match, and to be healthy */
  isEnough(more: number): Promise<boolean>;
  /** For a threshold on the share of spans that fail or are slow. */
  readonly bad?: BadSpans;
  isClearlyBack(): Promise<boolean>;
}

interface BadSpans {
  /** The share of them that the threshold allows. */
  readonly share: number;
  readonly minCount: number;
  hasAtLeast(count: number): Promise<boolean>;
}

export async function checkThreshold(
  scope: CheckScope,
  rule: Rule,
  threshold: Threshold,
): Promise<Check> {
  const counts = await WindowCounts.read(scope, rule);
  const { calls, errors } = counts.figures;
  const { query, explain, isAbsence, bad, isEnough, isClearlyBack, summary, ...measured } =
    measureOf(counts, rule, threshold);
  const figure = { ...measured, calls, errors };
  const all: AlertTraces = { query: rule.query, environment: rule.environment, ...scope.window };
  const found = (verdict: Reading['verdict'], details?: Partial<Reading>): Check => {
    const reading = { verdict, summary, figure, traces: all, ...details };
    const notes = [...(details?.notes ?? []), ...counts.answer.notes];
    return { summary, traces: reading.traces, notes, readings: [{ ...reading, notes }] };
  };

  const isOpen = scope.state.open.length > 0;
  const { value } = figure;
  const isMet = value !== null && (isAbsence ? value < figure.threshold : value > figure.threshold);
  if (calls === 0 && !isAbsence) {
    const verdict = isOpen && (await isClearlyBack()) ? 'ends' : 'recovers';
    const ended = endedInSilence(describeWindow(rule.overMinutes));
    const check = found(verdict, { summary: ended });
    return { ...check, isUnknown: true, notes: [NO_SPANS_NOTE, ...check.notes] };
  }
  if (!isMet) return found(isOpen && (await isClearlyBack()) ? 'ends' : 'recovers');
  const traces = { ...all, query };
  if (isOpen) return found('holds', { traces });

  if (isAbsence && scope.watchedSinceUs > scope.window.startUs) {
    return unknown(
      'Spanline has not been running for a whole window yet, so spans may be missing.',
    );
  }
  const note = isAbsence
    ? 'That is under the threshold, but by too few requests to rule out chance.'
    : 'That is over the threshold, but on too few requests to fire.';
  const tooFew = { ...found('holds', { traces, notes: [note] }), isUnknown: true };
  if (!(await isEnough(0))) return tooFew;
  const uncounted = await counts.uncounted(isAbsence);
  if (uncounted > 0 && !(await isEnough(uncounted))) {
    const why =
      counts.answer.source === 'scan'
        ? 'were sampled out. Only a query on service, operation and kind counts those'
        : 'are not in the rollups yet, or are there as (others)';
    return unknown(`${summary} But ${formatCount(uncounted, 'span')} that may match ${why}.`);
  }
  if (!isAbsence && (await isFewRequests(scope, { all, traces }, calls, bad))) return tooFew;

  const explained = explain && (await causeOf(scope, { ...all, ...explain }));
  // Where nothing arrives any more, the last traces that did are the ones to look at.
  const latest = isAbsence ? { ...traces, startUs: traces.startUs - 3600e6 } : traces;
  const examples = explained?.examples.length
    ? explained.examples
    : await examplesOf(scope, latest).catch(() => []);
  const cause = explained?.cause ?? 'Explain finds no cause for a rate of requests.';
  const notes =
    uncounted > 0 ? [`This leaves out ${formatCount(uncounted, 'span')} that may match.`] : [];
  return found('fires', { traces, cause, examples, notes });
}

function measureOf(counts: WindowCounts, rule: Rule, threshold: Threshold): Measure {
  const { calls, errors } = counts.figures;
  const during = `in ${describeWindow(rule.overMinutes)}`;
  const spans = formatCount(calls, 'span');
  const orNone = (summary: string): string => (calls > 0 ? summary : `No span matched ${during}.`);
  switch (threshold.type) {
    case 'error_rate': {
      const { share } = threshold;
      const rate = errors / calls;
      const bad = {
        share,
        minCount: MIN_BAD,
        hasAtLeast: async (count: number) => errors >= count,
      };
      return {
        value: calls > 0 ? rate : null,
        threshold: share,
        unit: 'share',
        summary: orNone(
          `The error rate is ${rounded(100 * rate)}%: ${errors.toLocaleString('en')} of ${spans} failed ${during}.`,
        ),
        query: counts.narrowed('error=true'),
        explain: { by: 'failing' },
        bad,
        isEnough: (more) => hasEnoughBad(bad, calls, more),
        isClearlyBack: async () =>
          rate <= (1 - MARGIN) * share && errors <= shareBounds(calls, share).low,
      };
    }
    case 'latency': {
      // "p95 is over 500 ms" says that more than 5% of the spans are.
      const { percentile, us } = threshold;
      const [value, share] = [counts.figures[`${percentile}Us`], 1 - PERCENTILES[percentile]];
      const hasSlow = (least: number) => counts.hasSlower(us, least);
      const minCount = percentile === 'p99' ? MIN_SLOW_FOR_P99 : MIN_BAD;
      const bad = { share, minCount, hasAtLeast: hasSlow };
      return {
        value,
        threshold: us,
        unit: 'us',
        summary: orNone(`${percentile} is ${formatDuration(value ?? 0)}, of ${spans} ${during}.`),
        query: counts.narrowed(`duration>${us}us`),
        explain: { by: 'slow', threshold: String(us + 1) },
        bad,
        isEnough: (more) => hasEnoughBad(bad, calls, more),
        async isClearlyBack() {
          const { low } = shareBounds(calls, share);
          return low >= 0 && (value ?? 0) <= (1 - MARGIN) * us && !(await hasSlow(low + 1));
        },
      };
    }
    case 'rate': {
      const { isBelow, perMinute } = threshold;
      const expected = perMinute * rule.overMinutes;
      const { low, high } = arrivalBounds(expected);
      const value = calls / rule.overMinutes;
      // Silence is never put down to chance: a rule's window expects at least one span.
      const isLow = (count: number): boolean => count <= Math.max(0, low);
      return {
        value,
        threshold: perMinute,
        unit: 'per_minute',
        summary: orNone(`The rate is ${rounded(value)} a minute: ${spans} ${during}.`),
        query: rule.query,
        isAbsence: isBelow,
        isEnough: async (more) => (isBelow ? isLow(calls + more) : calls >= MIN_REQUESTS),
        isClearlyBack: async () =>
          isBelow
            ? calls >= Math.max(high, (1 + MARGIN) * expected)
            : isLow(calls) && calls <= (1 - MARGIN) * expected,
      };
    }
  }
}

function rounded(number: number): string {
  return number.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** How many of so many requests must fail or be slow for a figure over its threshold to fire. */
function leastBad({ share, minCount }: BadSpans, requests: number): number {
  if (requests < MIN_TESTED_REQUESTS) return Number.POSITIVE_INFINITY;
  const { high } = shareBounds(requests, share, FIRING_SIGNIFICANCE);
  return requests < MIN_REQUESTS ? high : Math.min(high, minCount);
}

function hasEnoughBad(bad: BadSpans, calls: number, more: number): Promise<boolean> {
  // The figure is known to be over the threshold, but may not be with further healthy spans.
  const toStayOver = more > 0 ? Math.floor(bad.share * (calls + more)) + 1 : 0;
  return bad.hasAtLeast(Math.max(toStayOver, leastBad(bad, calls + more)));
}

/**
 * A query may match many spans of one request. True only if too few traces are known to hold them
 * all, or all that failed or were slow.
 */
async function isFewRequests(
  { ask, queries }: CheckScope,
  { all, traces }: Record<'all' | 'traces', AlertTraces>,
  calls: number,
  bad: BadSpans | undefined,
): Promise<boolean> {
  async function countIfFew(
    search: AlertTraces,
    hasAtLeast: BadSpans['hasAtLeast'],
  ): Promise<number | undefined> {
    const request = { ...search, limit: MIN_REQUESTS };
    const found = await ask((context) => queries.search(context, request)).catch(() => undefined);
    if (!found || found.traces.length >= MIN_REQUESTS) return undefined;
    const matched = found.traces.reduce((sum, { matchCount }) => sum + matchCount, 0);
    return (await hasAtLeast(matched + 1)) ? undefined : found.traces.length;
  }
  const requests = await countIfFew(all, async (count) => calls >= count);
  if (!bad) return requests !== undefined;
  const badRequests = (await countIfFew(traces, bad.hasAtLeast)) ?? requests;
  return badRequests !== undefined && badRequests < leastBad(bad, requests ?? calls);
}
