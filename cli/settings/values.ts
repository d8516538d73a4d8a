import { InvalidArgumentError } from 'commander';
import { closest } from 'fastest-levenshtein';
import type { Condition } from '../../query-language/condition';
import { parseQuery, QuerySyntaxError } from '../../query-language/parse';

// Each reads one value as a person types it, or throws what it must be.

export function text(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return value;
}

/** Such as a token. */
export function headerText(value: string): string {
  if (/^[!-~]{1,4096}$/.test(value)) return value;
  throw new InvalidArgumentError('It must be 1 to 4096 ASCII characters, with no spaces.');
}

export function httpUrl(value: string): URL {
  return httpUrlLike('http://localhost:4318', value);
}

export function httpUrlLike(example: string, value: string): URL {
  if (!/^https?:\/\//i.test(value) || !URL.canParse(value)) {
    throw new InvalidArgumentError(`It must be a URL such as ${example}.`);
  }
  const url = new URL(value);
  try {
    decodeURIComponent(`${url.username}:${url.password}`);
  } catch {
    // Node would fail every request.
    throw new InvalidArgumentError('Write a % in its user name or password as %25.');
  }
  return url;
}

export function oneOf<Choice extends string>(
  choices: readonly Choice[],
): (value: string) => Choice {
  return (value) => {
    const choice = choices.find((each) => each === value.toLowerCase());
    if (choice) return choice;
    throw new InvalidArgumentError(
      `It must be one of ${choices.join(', ')}.${suggestion(value, choices)}`,
    );
  };
}

const MS_PER_UNIT: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

export function durationMs(value: string): number {
  if (value === '0') return 0;
  if (!/^(\d+(\.\d+)?(ms|s|m|h|d))+$/.test(value)) {
    throw new InvalidArgumentError('It must be a duration such as 500ms, 30s, 12h or 7d.');
  }
  const parts = [...value.matchAll(/([\d.]+)([a-z]+)/g)];
  return parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * MS_PER_UNIT[unit], 0);
}

export function durationWithin(least: string, most: string): (value: string) => number {
  return (value) => {
    const milliseconds = durationMs(value);
    if (milliseconds >= durationMs(least) && milliseconds <= durationMs(most)) return milliseconds;
    throw new InvalidArgumentError(`It must be from ${least} to ${most}.`);
  };
}

export function numberWithin(least: number, most: number): (value: string) => number {
  return (value) => {
    const number = Number(text(value));
    if (number >= least && number <= most) return number;
    throw new InvalidArgumentError(`It must be a number from ${least} to ${most}.`);
  };
}

export function wholeNumber(least: number, most: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most)
      return Number(value);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

/** `10GB` and `10GiB` are the same: each unit is 1,024 of the one before. */
export function sizeBytes(least: string, most: string): (value: string) => number {
  return (value) => {
    const bytes = bytesOf(value);
    if (bytes >= bytesOf(least) && bytes <= bytesOf(most)) return bytes;
    throw new InvalidArgumentError(`It must be a size from ${least} to ${most}.`);
  };
}

function bytesOf(value: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(?:([KMGT])i?)?B?$/i.exec(value) ?? [];
  return Math.floor(Number(amount) * 1024 ** (unit ? 'KMGT'.indexOf(unit.toUpperCase()) + 1 : 0));
}

export function yesOrNo(value: string): boolean {
  if (/^(true|1|yes|on|false|0|no|off)$/i.test(value)) return /^(true|1|yes|on)$/i.test(value);
  throw new InvalidArgumentError('It must be true or false.');
}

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

export function query(value: string): Condition {
  try {
    return parseQuery(text(value));
  } catch (error) {
    if (!(error instanceof QuerySyntaxError)) throw error;
    throw new InvalidArgumentError(`It must be a query: ${error.message}.`);
  }
}
