import { shapeOf } from '../measures/repeats';

/** Stands for an id in the name of a call path, as a parameter does in a route. */
export const ID_PLACEHOLDER = '{id}';

const WORD = /([/=] ?)?([\w-]+(?:\.\d+)*)/g;
/** A number or hex text of this length is an id wherever it stands. */
const MIN_BARE_ID_LENGTH = 16;

/**
 * An operation's name with a placeholder for each id: `GET /cart/17` becomes `GET /cart/{id}`. It takes
 * fewer words for ids than `shapeOf` does, since `step 2` and `/api/2.0` name what is done.
 */
export function namePatternOf(name: string): string {
  if (!/\d/.test(name)) return name;
  return name.replace(WORD, (all, lead: string | undefined, word: string) => {
    const mayBeId = (lead || word.length >= MIN_BARE_ID_LENGTH) && !word.includes('.');
    return mayBeId && shapeOf(word) === '?' ? (lead ?? '') + ID_PLACEHOLDER : all;
  });
}
