import { type Condition, needsWholeTrace, type Relative } from './condition';
import { negated } from './terms';
import type { Relation } from './tokens';

/*
 * What TraceQL's operators on sets of spans mean. A set is the condition that its spans meet, so each
 * operator makes one condition of others.
 */

const RELATIVES: Record<string, Relative> = {
  '>': 'parent',
  '>>': 'ancestor',
  '<': 'child',
  '<<': 'descendant',
};

/** `{left} > {right}`: the spans of the right set whose parent is in the left one. */
export function related(left: Condition, relation: Relation, right: Condition): Condition {
  const asks = RELATIVES[relation.replace('!', '')];
  const hasRelative: Condition = { type: 'in-trace', asks, where: left };
  return { type: 'all', of: [right, relation[0] === '!' ? negated(hasRelative) : hasRelative] };
}

/** `{A} AND {B}`: the spans of all the sets, in a trace in which none is empty. */
export function together(sets: readonly Condition[]): Condition {
  return { type: 'all', of: [{ type: 'any', of: sets }, ...sets.map(isInTrace)] };
}

/** `NOT {A}`: any span of a trace in which the set is empty. */
export function absent(set: Condition): Condition {
  return negated(isInTrace(set));
}

/** A store evaluates `trace.has` by itself, which is faster. */
function isInTrace(where: Condition): Condition {
  if (!needsWholeTrace(where)) return { type: 'trace-has', where };
  return { type: 'in-trace', asks: 'any-span', where };
}
