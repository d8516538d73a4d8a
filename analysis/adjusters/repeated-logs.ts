import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { attributeText } from '../../proto/attribute-text';
import { LOG_EVENT_NAME, LOG_KEYS } from '../../proto/log-record';
import type { SpanEvent } from '../../proto/span';
import { firstWhere, groupByKey } from '../aggregate';
import { pairKey } from '../span-facts';
import { compare } from './span-lists';

/** A logger and a tracer each read the clock, and a logger's counts milliseconds. */
const TOLERANCE_NS = 50_000_000n;

/**
 * Leaves out the logs that a span has recorded itself, as when an app attaches a line and exports it
 * too, or reports an exception both ways. Each of the span's events stands for one log at most.
 */
export function withoutRecorded(
  logs: readonly SpanEvent[],
  own: readonly SpanEvent[],
): SpanEvent[] {
  const byTime = (a: SpanEvent, b: SpanEvent): number => compare(a.timeNs, b.timeNs);
  const recorded = groupByKey(own.toSorted(byTime), keyOf);
  const usedCounts = new Map<string, number>();
  return logs.toSorted(byTime).filter((log) => {
    const key = keyOf(log);
    if (key === undefined) return true;
    const alike = recorded.get(key) ?? [];
    const first = firstWhere(alike, ({ timeNs }) => timeNs >= log.timeNs - TOLERANCE_NS);
    const at = Math.max(first, usedCounts.get(key) ?? 0);
    if (at >= alike.length || alike[at].timeNs > log.timeNs + TOLERANCE_NS) return true;
    usedCounts.set(key, at + 1);
    return false;
  });
}

function keyOf({ name, attributes }: SpanEvent): string | undefined {
  if (name !== LOG_EVENT_NAME && name !== 'exception') return undefined;
  const [kindKeys, textKeys] =
    name === LOG_EVENT_NAME
      ? [[LOG_KEYS.level], [LOG_KEYS.message]]
      : [ATTRIBUTE_NAMES.errorType, ATTRIBUTE_NAMES.errorMessage];
  const text = attributeText(attributes, textKeys);
  return text && pairKey(`${name} ${attributeText(attributes, kindKeys)}`, text);
}
