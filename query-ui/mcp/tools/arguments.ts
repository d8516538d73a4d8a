import { z } from 'zod';
import { MAX_ANSWER_CHARS } from '../text/budget';
import { quote } from '../text/quoting';
import { mistake, type ToolContext } from './tool';

const WITHOUT_ZONE = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?$/i;

export const TRACE_ID = z.string().describe('Hex digits, as search_traces gives them');

export const MAX_CHARS = wholeNumber(2000, MAX_ANSWER_CHARS)
  .default(8000)
  .describe('The size of the answer at most, in characters');

/** Also as text, which is how some models send numbers. */
export function wholeNumber(least: number, most: number): z.ZodCoercedNumber {
  return z.coerce.number().int().min(least).max(most);
}

type OptionalText = z.ZodOptional<z.ZodString>;

export function optionalText(description: string): OptionalText {
  return z.string().optional().describe(description);
}

/** @param usualStart what holds with no `since` */
export function windowArguments(usualStart: string): { since: OptionalText; until: OptionalText } {
  return {
    since: optionalText(
      `How long ago (15m, 2h, 7d) or an ISO time (2025-01-31T09:30:00Z). Default: ${usualStart}`,
    ),
    until: optionalText('Written like since. Default: now'),
  };
}

/** For the query API's own functions: its `start` and `end`, and those others that have a value. */
export function apiParameters(
  { readMoment }: ToolContext,
  { since, until }: { since?: string; until?: string },
  others: Record<string, string | number | undefined>,
): URLSearchParams {
  const microsecondsOf = (name: string, text: string | undefined): number | undefined => {
    if (text === undefined) return undefined;
    const [, day, time = '00:00'] = WITHOUT_ZONE.exec(text) ?? [];
    const spelled = day ? `${day}T${time}Z` : text.replace(/^(now)?-| ago$/g, '');
    try {
      return Math.max(
        0,
        Math.round((text === 'now' ? Date.now() + 1 : readMoment(spelled)) * 1000),
      );
    } catch {
      const wanted = 'how long ago, like 15m, 2h or 7d, or a time like 2025-01-31T09:30:00Z';
      throw mistake(`${name} must be ${wanted}, not ${quote(text)}.`);
    }
  };
  const [start, end] = [microsecondsOf('since', since), microsecondsOf('until', until)];
  if (start !== undefined && start > (end ?? (Date.now() + 1) * 1000)) {
    throw mistake(`since must be before until. It is now ${new Date().toISOString()}.`);
  }
  const given = Object.entries({ start, end, ...others }).filter(
    ([, value]) => value !== undefined,
  );
  return new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
}
