import { hexDigitValue } from '../../../proto/ids';
import type { TagCondition } from '../../../query-language/value-match';

/** The Kelvin sign and the dotted capital I: all that is not ASCII, but has some in its lower case. */
const LOWER_TO_ASCII = ['\u212a', '\u0130'];

/**
 * Whether a look at a block's heads shows that none of its strings meets the condition. That is
 * so for most blocks of a long scan, and saves decoding their strings one by one.
 */
export function noTextMeets(heads: Buffer, condition: TagCondition): boolean {
  if (!('pattern' in condition)) return false;
  // Without the hex digits that a run ends in: those may not be in the head.
  const runs = condition.pattern.flatMap((part) => part.match(/[ -~]+/g) ?? []).map(withoutDigits);
  if (condition.type === 'tag-like') return runs.some((run) => !heads.includes(run));
  const text = heads.toString('latin1').toLowerCase();
  return (
    runs.some((run) => !text.includes(run)) &&
    !LOWER_TO_ASCII.some((letter) => heads.includes(letter))
  );
}

function withoutDigits(run: string): string {
  let end = run.length;
  while (end > 0 && hexDigitValue(run.charCodeAt(end - 1)) >= 0) end--;
  return run.slice(0, end);
}
