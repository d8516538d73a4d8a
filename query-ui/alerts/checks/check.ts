import { clipped } from '../../../analysis/format';
import type { Alert, AlertTraces } from '../../../analysis/query-api/alerts';
import { DAMAGE_NOTICE } from '../../../analysis/query-api/answers';
import type { Condition } from '../../../query-language/condition';
import type { ChartReader } from '../../../store/store';
import type { Names } from '../../service/breakdown/selection';
import type { ExplainRequest } from '../../service/explain/explain';
import type { QueryService } from '../../service/query-service';
import type { RequestContext } from '../../service/request-context';
import type { LatestCheck, RuleState } from '../state';

export const MAX_SENTENCE_LENGTH = 600;
export const MAX_EXAMPLES = 3;
export const NO_SPANS_NOTE =
  'Either there is no such traffic, or the query or the environment is misspelled.';

/** What a check found of one alert, or of what could become one. */
export interface Reading
  extends Pick<Alert, 'subject' | 'summary' | 'figure' | 'traces' | 'cause'>,
    Partial<Pick<Alert, 'examples' | 'notes'>> {
  /**
   * - `fires`: the condition is met, on enough requests.
   * - `holds`: it is met, but on too few, or its alert fires already. An alert neither starts nor ends.
   * - `recovers`: it is not met. An alert ends once that has lasted.
   * - `ends`: it is clearly not met.
   */
  readonly verdict: 'fires' | 'holds' | 'recovers' | 'ends';
}

export interface Check extends Omit<LatestCheck, 'checkedUs'> {
  readonly readings: readonly Reading[];
}

/** What the check of one rule works with. */
export interface CheckScope {
  readonly queries: QueryService;
  readonly rollups: Pick<ChartReader, 'chart'>;
  /** Runs a question as a request of its own, with its own deadline. */
  ask<Answer>(question: (context: RequestContext) => Promise<Answer>): Promise<Answer>;
  /** Whole minutes. The end is their last microsecond. */
  readonly window: { readonly startUs: number; readonly endUs: number };
  readonly watchedSinceUs: number;
  readonly state: Pick<RuleState, 'open' | 'ended'>;
}

export function unknown(summary: string): Check {
  return {
    summary: clipped(summary, MAX_SENTENCE_LENGTH),
    isUnknown: true,
    notes: [],
    readings: [],
  };
}

/** Leads the last message of an alert whose traffic has stopped. */
export function endedInSilence(during: string): string {
  return `This alert ended because there are no spans, not because it recovered. No span matched in ${during}, so the service may be down.`;
}

/** Never rejects: a message without a cause is better than none. */
export async function causeOf(
  { queries, ask }: CheckScope,
  request: AlertTraces & Pick<ExplainRequest, 'by' | 'threshold'>,
): Promise<{ cause: string; examples: readonly string[] }> {
  try {
    const { causes, origins, summary } = await ask((context) => queries.explain(context, request));
    const [first] = causes;
    const [origin] = origins;
    const where =
      origin &&
      `${origin.group.count} of ${origin.group.of} failures began in ${clipped(origin.service, 60)}: ` +
        `${clipped(origin.operation, 80)}${origin.message ? `, with a message such as "${clipped(origin.message, 160)}"` : ''}.`;
    const sentences = [
      first
        ? `${first.sentence}.`
        : `Explain found no cause. ${summary.replace(/^Found no cause, c/, 'C')}`,
      where,
    ];
    const cause = clipped(sentences.filter(Boolean).join(' '), 2 * MAX_SENTENCE_LENGTH);
    return { cause, examples: (first?.examples ?? []).slice(0, MAX_EXAMPLES) };
  } catch (error) {
    const cause = `Explain could not look for a cause: ${(error as Error).message}`;
    return { cause: clipped(cause, MAX_SENTENCE_LENGTH), examples: [] };
  }
}

export async function examplesOf(
  { ask, queries }: CheckScope,
  traces: AlertTraces,
): Promise<string[]> {
  const found = await ask((context) => queries.search(context, { ...traces, limit: MAX_EXAMPLES }));
  return found.traces.map(({ traceId }) => traceId);
}

/** Rejects if damaged data was skipped. */
export function askWhole<Answer>(
  { ask }: CheckScope,
  question: (context: RequestContext) => Promise<Answer>,
): Promise<Answer> {
  return ask(async (context) => {
    const answer = await question(context);
    if (context.damage.isDamaged) throw new Error(DAMAGE_NOTICE);
    return answer;
  });
}

/** Names that every span which meets the condition has. */
export function namesRequiredBy(where: Condition): Names {
  if (where.type === 'all') return Object.assign({}, ...where.of.map(namesRequiredBy));
  if (where.type === 'service') return { services: [where.name] };
  if (where.type === 'operation') return { operation: where.name };
  return where.type === 'kind' ? { kinds: [where.kind] } : {};
}
