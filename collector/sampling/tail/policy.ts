import { isBlockSpan } from '../../../analysis/blocks/block';
import { JAEGER_FLAGS_KEY } from '../../../proto/jaeger/conventions';
import { isSanitizedLogRecord } from '../../../proto/log-record';
import type { Span } from '../../../proto/span';
import { isUnfinished } from '../../../proto/unfinished';
import {
  type Condition,
  isTraceCondition,
  needsTraceRows,
  needsWholeTrace,
} from '../../../query-language/condition';
import { ANY_SPAN, meets, traceFactsOf } from '../../../query-language/evaluate';
import { matchingSpans } from '../../../query-language/matching-spans';
import { summarize } from '../../../store/generic/search';
import { hashOfId } from '../trace-hash';

const DEBUG_FLAG = 2n;
const ALWAYS: Condition = { type: 'all', of: [] };
const NEVER: Condition = { type: 'any', of: [] };

/** Which traces tail sampling keeps. Every list of spans here is of one trace. */
export class Policy {
  readonly #certain: Condition;
  readonly #certainNeedsFacts: boolean;
  readonly #needsFacts: boolean;

  constructor(
    private readonly keep: Condition,
    private readonly sampleRate: number,
  ) {
    this.#certain = certainPart(keep, true);
    this.#certainNeedsFacts = needsWholeTrace(this.#certain);
    this.#needsFacts = needsWholeTrace(keep);
  }

  isSampledById(traceId: string): boolean {
    return hashOfId(traceId) < this.sampleRate * 2 ** 32;
  }

  /** Whether these spans get their trace kept, whatever its other spans are. A hang or a crash does. */
  keepsPart(spans: readonly Span[]): boolean {
    // The traces that waited for a blocked event loop link to the block's, however quick that is.
    if (spans.some((span) => isDebug(span) || isUnfinished(span) || isBlockSpan(span))) return true;
    return matches(spans, this.#certain, this.#certainNeedsFacts);
  }

  /** For a trace of which `keepsPart` has kept no part. A span and its log may have come apart. */
  keepsWhole(spans: readonly Span[]): boolean {
    const mayDiffer = this.#needsFacts || spans.some(isSanitizedLogRecord);
    return mayDiffer && matches(spans, this.keep, this.#needsFacts);
  }
}

function matches(spans: readonly Span[], where: Condition, needsFacts: boolean): boolean {
  if (spans.some(isSanitizedLogRecord)) {
    return summarize(spans, { ...ANY_SPAN, where, sort: 'newest' }) !== undefined;
  }
  if (needsTraceRows(where)) return matchingSpans(spans, where).length > 0;
  const facts = needsFacts ? traceFactsOf(spans) : undefined;
  return spans.some((span) => meets(span, where, facts));
}

/**
 * More spans can make a trace longer or failed, but never shorter or successful again. So
 * `trace.duration>1s` can be trusted on a part, and `trace.duration<1s` cannot: each such condition
 * is replaced by the answer that is worst for the whole.
 */
function certainPart(condition: Condition, wanted: boolean): Condition {
  if (condition.type === 'not') return { type: 'not', of: certainPart(condition.of, !wanted) };
  if ('of' in condition) {
    return { type: condition.type, of: condition.of.map((part) => certainPart(part, wanted)) };
  }
  if (!isTraceCondition(condition)) return condition;
  if (!wanted) return ALWAYS;
  const hasUpperEnd =
    ('maxUs' in condition && Number.isFinite(condition.maxUs)) ||
    ('max' in condition && Number.isFinite(condition.max));
  // A span that comes later may be the child that must not exist, or change who a parent is.
  return hasUpperEnd || condition.type === 'in-trace' ? NEVER : condition;
}

function isDebug(span: Span): boolean {
  return span.attributes.some(
    ({ key, value }) =>
      key === JAEGER_FLAGS_KEY && typeof value === 'bigint' && (value & DEBUG_FLAG) !== 0n,
  );
}
