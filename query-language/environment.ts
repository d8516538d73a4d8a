import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { NO_ENVIRONMENT } from '../proto/deployment';
import type { Condition } from './condition';

const [NAME, OLDER_NAME] = ATTRIBUTE_NAMES.environment;

/** Narrows a condition to the spans of one environment. The current name decides if a span has both. */
export function inEnvironment(where: Condition, environment: string | undefined): Condition {
  if (environment === undefined) return where;
  if (environment === NO_ENVIRONMENT) {
    return { type: 'all', of: [where, lacks(NAME), lacks(OLDER_NAME)] };
  }
  const has = (key: string): Condition => ({ type: 'tag', key, text: environment });
  const byOlderName: Condition = { type: 'all', of: [has(OLDER_NAME), lacks(NAME)] };
  return { type: 'all', of: [where, { type: 'any', of: [has(NAME), byOlderName] }] };
}

function lacks(key: string): Condition {
  return { type: 'not', of: { type: 'tag-like', key, pattern: ['', ''] } };
}
