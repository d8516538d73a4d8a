import type { RE2JS, RE2JSSyntaxException } from 're2js';
import { type RegexMistake, unsupportedIn } from './regex-syntax';

type Library = { readonly RE2JS: typeof RE2JS };

/** Fewer than `MAX_COMPILED`, so that one search compiles each of its expressions once. */
export const MAX_REGEXES = 10;
/** Each may keep up to 8 MB of states. */
const MAX_COMPILED = 16;

const compiled = new Map<string, RE2JS>();
let library: Library | undefined;

/** The library is large, so Node loads it at the first expression, and a browser passes it here. */
export function provideRegexLibrary(loaded: Library): void {
  library = loaded;
}

function loadedLibrary(): Library | undefined {
  if (typeof require === 'function') library ??= require('re2js') as Library;
  return library;
}

/** Whether the whole text matches. A dot also matches a line break, as the wildcard `*` does. */
export function matchesRegex(text: string, regex: string): boolean {
  // A store on disk keeps UTF-8, in which half a surrogate pair has become U+FFFD.
  return compile(regex)?.testExact(text.toWellFormed()) === true;
}

/** In a browser that has not loaded the library yet, it finds only some mistakes. */
export function mistakeIn(regex: string): RegexMistake | undefined {
  const unsupported = unsupportedIn(regex);
  if (unsupported) return unsupported;
  try {
    compile(regex);
    return undefined;
  } catch (thrown) {
    const { error, input } = thrown as RE2JSSyntaxException;
    if (typeof error !== 'string') throw thrown;
    // The library quotes the flag that it puts in front for `DOTALL`.
    const found = input && regex.includes(input) ? input : regex;
    return { at: regex.indexOf(found), found, expected: `a regular expression (${error})` };
  }
}

function compile(regex: string): RE2JS | undefined {
  const known = compiled.get(regex);
  if (known) return known;
  const { RE2JS } = loadedLibrary() ?? {};
  if (!RE2JS) return undefined;
  const program = RE2JS.compile(regex, RE2JS.DOTALL);
  if (compiled.size === MAX_COMPILED) compiled.clear();
  compiled.set(regex, program);
  return program;
}
