import type { TagCondition } from '../../value-match';

/** The Kelvin sign and the dotted capital I: all that is not ASCII, but has some in its lower case. */
const LOWER_TO_ASCII = ['\u212a', '\u0130'];

/**
 * Whether a look at a dictionary's bytes shows that none of its strings meets the condition. That is
 * so for most blocks of a long scan, and saves decoding their strings one by one.
 */
export function noTextMeets(bytes: Buffer, condition: TagCondition): boolean {
  if (!('pattern' in condition)) return false;
  const runs = condition.pattern.flatMap((part) => part.match(/[ -~]+/g) ?? []);
  if (condition.type === 'tag-like') return runs.some((run) => !bytes.includes(run));
  const text = bytes.toString('latin1').toLowerCase();
  return (
    runs.some((run) => !text.includes(run)) &&
    !LOWER_TO_ASCII.some((letter) => bytes.includes(letter))
  );
}
