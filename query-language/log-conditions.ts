import { EVENT_FIELD } from '../proto/jaeger/conventions';
import { LOG_KEYS } from '../proto/log-record';
import { type Condition, needsWholeTrace, replaceParts } from './condition';
import { asksForNoError } from './evaluate';
import type { TagCondition } from './value-match';

/*
 * A store scans rows, and a log record is a row apart from its span. These conditions pick the rows
 * whose traces are worth a closer look, which merged-trace.ts then takes.
 */

/** The collector gives every span a name, so a store needs no attribute to tell a record by. */
const IS_LOG_RECORD: Condition = { type: 'operation', name: '' };

const ALWAYS: Condition = { type: 'all', of: [] };
const NEVER: Condition = { type: 'any', of: [] };
const RECORD_KEYS: readonly string[] = Object.values(LOG_KEYS);

/**
 * What each row meets by which a trace can match.
 * @param hasLogs whether the store may have a record; without one, no search pays for logs
 */
export function rowCondition(where: Condition, hasLogs: boolean): Condition {
  if (!hasLogs) return where;
  const ofSpans: Condition = { type: 'all', of: [{ type: 'not', of: IS_LOG_RECORD }, where] };
  if (wantedTags(where).length === 0) return ofSpans;
  return { type: 'any', of: [ofSpans, { type: 'all', of: [IS_LOG_RECORD, logCondition(where)] }] };
}

/**
 * What a record must meet to make its span match: it has something that the query asks for, and its
 * own level and message do not contradict the query. The rest depends on its span.
 */
export function logCondition(where: Condition): Condition {
  const agrees = replaceParts(where, (part, isWanted) => {
    if (!('key' in part && RECORD_KEYS.includes(part.key))) return isWanted ? ALWAYS : NEVER;
    const hasKey: Condition = { type: 'tag-like', key: part.key, pattern: ['', ''] };
    return isWanted ? { type: 'any', of: [part, { type: 'not', of: hasKey }] } : part;
  });
  return { type: 'all', of: [{ type: 'any', of: wantedTags(where) }, agrees] };
}

/**
 * What a new row must meet to make its trace match. With a condition on the whole trace, any row may
 * be the one that does. With one on a log and one on its span, so may a span whose log came first.
 */
export function tailTriggerOf(where: Condition, hasLogs: boolean): Condition {
  if (needsWholeTrace(where)) return ALWAYS;
  const ofRows = rowCondition(where, hasLogs);
  const parts = partsOf(where).map(({ part }) => part);
  const needsSpan = (part: Condition): boolean =>
    !isAboutLogs(part) && !part.type.startsWith('service');
  if (!hasLogs || !parts.some(isAboutLogs) || !parts.some(needsSpan)) return ofRows;
  const ofOwner = replaceParts(where, (part, isWanted) =>
    isWanted && isAboutLogs(part) ? ALWAYS : part,
  );
  return { type: 'any', of: [ofRows, ofOwner] };
}

/** The parts that a log's fields can meet, apart from those inside `trace.has`. */
export function tagsIn(where: Condition): TagCondition[] {
  return partsOf(where)
    .map(({ part }) => part)
    .filter(isTagCondition);
}

/** Those of `tagsIn` that are not negated. */
export function wantedTags(where: Condition): TagCondition[] {
  return partsOf(where).flatMap(({ part, isWanted }) =>
    isWanted && isTagCondition(part) ? [part] : [],
  );
}

function isTagCondition(part: Condition): part is TagCondition {
  return part.type === 'tag' ? !asksForNoError(part) : 'key' in part || part.type === 'text';
}

function isAboutLogs(part: Condition): boolean {
  if (!('key' in part)) return part.type === 'text';
  return [...RECORD_KEYS, EVENT_FIELD].includes(part.key) || part.key.startsWith('exception.');
}

function partsOf(where: Condition, isWanted = true): { part: Condition; isWanted: boolean }[] {
  if (where.type === 'not') return partsOf(where.of, !isWanted);
  if (!('of' in where)) return [{ part: where, isWanted }];
  return where.of.flatMap((part) => partsOf(part, isWanted));
}
