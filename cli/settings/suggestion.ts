import { closest } from 'fastest-levenshtein';

const MAX_COMPARED = 100;

/** A sentence, with a space before it, that names the nearest choice. Case and marks do not count. */
export function suggestion(typed: string, choices: readonly string[]): string {
  const bare = choices.map(lettersOf);
  const nearest = choices[bare.indexOf(closest(lettersOf(typed.slice(0, MAX_COMPARED)), bare))];
  return ` Did you mean ${nearest}?`;
}

function lettersOf(text: string): string {
  return text.toLowerCase().replace(/[-_. ]/g, '');
}
