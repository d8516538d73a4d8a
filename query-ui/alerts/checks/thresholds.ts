import { formatCount, formatDuration } from '../../../analysis/format';
import { type AlertTraces, describeWindow, type Figure } from '../../../analysis/query-api/alerts';
import { PERCENTILES, type Rule, type Threshold } from '../rule';
import { arrivalBounds, shareBounds } from './chance';
import { type Check, type CheckScope, causeOf, examplesOf, type Reading, unknown } from './check';
import { WindowCounts } from './window-counts';

/** Fewer requests than this fire nothing but a rate that is too low, however they went. */
const MIN_REQUESTS = 20;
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
  isBeyondChance(more: number): Promise<boolean>;
  isClearlyBack(): Promise<boolean>;
}

export async function checkThreshold(
  scope: CheckScope,
  rule: Rule,
  threshold: Threshold,
): Promise<Check> {
  const counts = await WindowCounts.read(scope, rule);
  const { calls, errors } = counts.figures;
  const { query, explain, isAbsence, isBeyondChance, isClearlyBack, summary, ...measured } =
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
  if (!isMet) return found(isOpen && (await isClearlyBack()) ? 'ends' : 'recovers');
  const traces = { ...all, query };
  if (isOpen) return found('holds', { traces });

  if (isAbsence && scope.watchedSinceUs > scope.window.startUs) {
    return unknown(
      'Spanline has not been running for a whole window yet, so spans may be missing.',
    );
  }
  const tooFew = found('holds', {
    traces,
    notes: ['There are too few requests to rule out chance.'],
  });
  if ((!isAbsence && calls < MIN_REQUESTS) || !(await isBeyondChance(0))) return tooFew;
  const uncounted = await counts.uncounted(isAbsence);
  if (uncounted > 0 && !(await isBeyondChance(uncounted))) {
    const why =
      counts.answer.source === 'scan'
        ? 'were sampled out. Only a query on service, operation and kind counts those'
        : 'are not in the rollups yet, or are there as (others)';
    return unknown(`${summary} But ${formatCount(uncounted, 'span')} that may match ${why}.`);
  }
  if (!isAbsence && (await isFewRequests(scope, all, calls))) return tooFew;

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
      return {
        value: calls > 0 ? rate : null,
        threshold: share,
        unit: 'share',
        summary: orNone(
          `The error rate is ${rounded(100 * rate)}%: ${errors.toLocaleString('en')} of ${spans} failed ${during}.`,
        ),
        query: counts.narrowed('error=true'),
        explain: { by: 'failing' },
        isBeyondChance: async (more) => errors >= shareBounds(calls + more, share).high,
        isClearlyBack: async () =>
          rate <= (1 - MARGIN) * share && errors <= shareBounds(calls, share).low,
      };
    }
    case 'latency': {
      // "p95 is over 500 ms" says that more than 5% of the spans are.
      const { percentile, us } = threshold;
      const [value, share] = [counts.figures[`${percentile}Us`], 1 - PERCENTILES[percentile]];
      const hasSlow = (least: number) => counts.hasSlower(us, least);
      return {
        value,
        threshold: us,
        unit: 'us',
        summary: orNone(`${percentile} is ${formatDuration(value ?? 0)}, of ${spans} ${during}.`),
        query: counts.narrowed(`duration>${us}us`),
        explain: { by: 'slow', threshold: String(us + 1) },
        isBeyondChance: (more) => hasSlow(shareBounds(calls + more, share).high),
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
        isBeyondChance: async (more) => (isBelow ? isLow(calls + more) : calls >= high),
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

/** A query may match many spans of one request. True only if a few traces are known to hold them all. */
async function isFewRequests(
  { ask, queries }: CheckScope,
  all: AlertTraces,
  calls: number,
): Promise<boolean> {
  const request = { ...all, limit: MIN_REQUESTS };
  const found = await ask((context) => queries.search(context, request)).catch(() => undefined);
  const traces = found?.traces ?? [];
  const matched = traces.reduce((sum, { matchCount }) => sum + matchCount, 0);
  return traces.length < MIN_REQUESTS && matched >= calls;
}
