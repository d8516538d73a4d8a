import { logFields } from '../proto/jaeger/from-model';
import { isLogRecord, LOG_RECORD_KEY } from '../proto/log-record';
import { type Attribute, type Span, startUs } from '../proto/span';
import { identityOf, isUnfinished, laterCopy, UNFINISHED_KEY } from '../proto/unfinished';
import { type Condition, decide, spansAskedFor } from './condition';
import { ANY_SPAN, asksForNoError, isWithin, meets, type SpanFilter } from './evaluate';
import { logCondition, tagsIn, wantedTags } from './log-conditions';
import type { TraceFacts } from './trace-facts';
import { type TagCondition, tagMeets } from './value-match';

/** Past this many spans with a log that the query is about, a later span's logs are not searched. */
const MAX_SPANS_WITH_LOGS = 2 ** 16;
/** Past this many unfinished spans, the copies of a later one count as spans of their own. */
const MAX_UNFINISHED_SPANS = 2 ** 14;

/** Whether a stored row is less than a span: a log record, or an unfinished copy. */
export function isPartialRow({ attributes }: Pick<Span, 'attributes'>): boolean {
  return attributes.some(marksPartialRow);
}

export function marksPartialRow({ key, value }: Attribute): boolean {
  return value === true && (key === UNFINISHED_KEY || key === LOG_RECORD_KEY);
}

/** The keys that `marksPartialRow` looks for. */
export const PARTIAL_ROW_KEYS: readonly string[] = [LOG_RECORD_KEY, UNFINISHED_KEY];

/** Finds the rows that have one of these marks. */
export function markCondition(keys: readonly string[]): Condition {
  return { type: 'any', of: keys.map((key) => ({ type: 'tag', key, text: 'true' })) };
}

/** What the records of one span, in one service, say about a query. */
interface Logs {
  /** The parts of the query that one of them meets. */
  readonly met: Set<Condition>;
  /** For the query and each `trace.has` in it: the latest record that can make the span match. */
  readonly leads: Map<Condition, Span>;
}

/** How a span matches: by itself, or only through a log that was written at `logUs`. */
export interface Match {
  readonly logUs?: number;
}

/** A span with its logs. Where the span is missing, `span` is one of the records, without its event. */
export class MergedSpan {
  constructor(
    readonly span: Span,
    private readonly logs: readonly Logs[],
    readonly isMissing = false,
  ) {}

  /** @param filter the one that the trace was merged for, or a `trace.has` of it at any time */
  match({ where, fromUs, toUs }: SpanFilter, trace?: TraceFacts): Match | undefined {
    const { span, logs } = this;
    if (decide(where, (part) => this.#answer(part, trace)) !== true) return undefined;
    const mayMatchAlone = logs.length === 0 || meets(span, where) !== false;
    if (!this.isMissing && mayMatchAlone && isWithin(startUs(span), fromUs, toUs)) return {};
    const times = logs.flatMap(({ leads }) => leads.get(where) ?? []).map(startUs);
    return times.length > 0 ? { logUs: Math.max(...times) } : undefined;
  }

  #answer(part: Condition, trace?: TraceFacts): boolean | undefined {
    if (this.logs.some(({ met }) => met.has(part))) return true;
    return this.isMissing && needsSpan(part) ? undefined : meets(this.span, part, trace);
  }
}

function needsSpan(part: Condition): boolean {
  if (part.type === 'tag') return asksForNoError(part);
  return (
    part.type.startsWith('operation') ||
    ['kind', 'duration', 'error', 'in-trace'].includes(part.type)
  );
}

/**
 * What a search means for a trace with partial rows. Each span counts once, as its finished row or
 * else its latest copy, and has the fields of its logs as it has those of its events.
 *
 * Since a trace may not fit into memory, its rows are given several times, in any order: first all to
 * `note`, and then, as often as needed, all to `spanOf`, followed by a call of `rest`.
 */
export class MergedTrace {
  /** The trace's earliest log record, without its event. */
  firstRecord: Span | undefined;
  readonly #tags: TagCondition[];
  readonly #asked: { filter: SpanFilter; wanted: TagCondition[]; ofLog: Condition }[];
  /** By span id, then by service. */
  readonly #logs = new Map<string, Map<string, Logs>>();
  readonly #ownedIds = new Set<string>();
  /** By `identityOf`. Undefined once the finished span has been seen. */
  readonly #copies = new Map<string, Span | undefined>();

  constructor(filter: SpanFilter) {
    const others = [...new Set(spansAskedFor(filter.where))].map((where) => ({
      ...ANY_SPAN,
      where,
    }));
    this.#asked = [filter, ...others].map((each) => ({
      filter: each,
      wanted: wantedTags(each.where),
      ofLog: logCondition(each.where),
    }));
    this.#tags = [...new Set(this.#asked.flatMap((each) => tagsIn(each.filter.where)))];
  }

  note(row: Span): void {
    if (isLogRecord(row)) this.#noteLog(row);
    else if (isUnfinished(row)) {
      const key = identityOf(row);
      if (!this.#copies.has(key) && this.#copies.size === MAX_UNFINISHED_SPANS) return;
      this.#copies.set(key, laterCopy(this.#copies.get(key), row));
    }
  }

  /** Undefined for a partial row. */
  spanOf(row: Span): MergedSpan | undefined {
    if (isLogRecord(row)) return undefined;
    if (this.#copies.size > 0 && this.#copies.has(identityOf(row))) {
      if (isUnfinished(row)) return undefined;
      this.#copies.set(identityOf(row), undefined);
    }
    return this.#withLogs(row);
  }

  /** The spans that have not finished, and then those that are missing though they have logs. */
  *rest(): Generator<MergedSpan> {
    for (const copy of this.#copies.values()) if (copy) yield this.#withLogs(copy);
    for (const [spanId, byService] of this.#logs) {
      if (this.#ownedIds.has(spanId)) continue;
      for (const logs of byService.values()) {
        const [record] = logs.leads.values();
        if (record) yield new MergedSpan(record, [logs], true);
      }
    }
  }

  #withLogs(span: Span): MergedSpan {
    const byService = this.#logs.get(span.spanId);
    if (byService) this.#ownedIds.add(span.spanId);
    return new MergedSpan(span, [...(byService?.values() ?? [])]);
  }

  #noteLog(record: Span): void {
    const bare = { ...record, attributes: [], events: [] };
    if (!this.firstRecord || isEarlier(record, this.firstRecord)) this.firstRecord = bare;
    const fields = record.events.flatMap(logFields);
    const met = this.#tags.filter((tag) => fields.some((field) => tagMeets(field, tag)));
    const logs = met.length > 0 && this.#logsOf(record);
    if (!logs) return;
    for (const tag of met) logs.met.add(tag);
    for (const { filter, wanted, ofLog } of this.#asked) {
      const { where, fromUs, toUs } = filter;
      const latest = logs.leads.get(where);
      if (latest && latest.startTimeNs >= record.startTimeNs) continue;
      const isWanted = wanted.some((tag) => met.includes(tag));
      if (isWanted && isWithin(startUs(record), fromUs, toUs) && meets(record, ofLog)) {
        logs.leads.set(where, bare);
      }
    }
  }

  #logsOf({ spanId, resource: { serviceName } }: Span): Logs | undefined {
    if (!this.#logs.has(spanId) && this.#logs.size === MAX_SPANS_WITH_LOGS) return undefined;
    const byService = this.#logs.get(spanId) ?? new Map<string, Logs>();
    const logs = byService.get(serviceName) ?? { met: new Set(), leads: new Map() };
    this.#logs.set(spanId, byService.set(serviceName, logs));
    return logs;
  }
}

/** The order does not depend on the one in which a store gives its rows. */
function isEarlier(a: Span, b: Span): boolean {
  if (a.startTimeNs !== b.startTimeNs) return a.startTimeNs < b.startTimeNs;
  return a.spanId + a.resource.serviceName < b.spanId + b.resource.serviceName;
}
