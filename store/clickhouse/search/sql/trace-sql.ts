import {
  type Condition,
  isTraceCondition,
  needsWholeTrace,
  type TraceCondition,
} from '../../../../query-language/condition';
import type { SpanFilter } from '../../../../query-language/evaluate';
import { fits, spanSql } from './span-sql';
import { isBetween, joined, type Statement } from './statement';

export const TRACE_DURATION = 'greatest(0, max(start_us + duration_us) - min(start_us))';

/** `passes` of ../../search.ts, with the trace's facts, in the three steps that SQL needs. */
interface TraceSql {
  /** Of a row: an array with the answer to each part that is about the span alone. */
  readonly answers: string;
  /** Of the rows of a trace: the same for the parts about all of it. Select it as `facts`. */
  readonly facts: string;
  /** Of `facts`, and of one span's `answers` under that name. */
  readonly passes: string;
}

export function traceSql(statement: Statement, { where, fromUs, toUs }: SpanFilter): TraceSql {
  const answers = [isBetween('start_us', fromUs, toUs)];
  const facts = ['true'];
  const verdict = (condition: Condition): string => {
    if (isTraceCondition(condition)) return `facts[${facts.push(factSql(statement, condition))}]`;
    if (!('of' in condition && needsWholeTrace(condition))) {
      return `answers[${answers.push(spanSql(statement, condition))}]`;
    }
    if (condition.type === 'not') return `(NOT ${verdict(condition.of)})`;
    return joined(condition.type, condition.of.map(verdict));
  };
  const passes = `answers[1] AND ${verdict(where)}`;
  const arrayOf = (parts: string[]): string => `[${parts.map((part) => `toUInt8(${part})`)}]`;
  return { answers: arrayOf(answers), facts: arrayOf(facts), passes };
}

function factSql(statement: Statement, condition: TraceCondition): string {
  switch (condition.type) {
    case 'trace-duration':
      return isBetween(TRACE_DURATION, condition.minUs, condition.maxUs);
    case 'trace-spans':
      return isBetween(
        'uniqExact(span_id, kind, start_us, duration_us)',
        condition.min,
        condition.max,
      );
    case 'trace-error':
      return 'max(failed)';
    case 'trace-service':
      return `max(${fits(statement, 'service', condition.pattern)})`;
  }
}
