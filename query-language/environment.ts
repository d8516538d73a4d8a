import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { MAX_DEPLOYMENT_LENGTH, NO_ENVIRONMENT } from '../proto/deployment';
import type { Condition } from './condition';
import { patternTermOf, termOf } from './print';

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

/** The attributes that name a span's environment, and when each decides. */
export const ENVIRONMENT_NAMES = [{ key: NAME }, { key: OLDER_NAME, onlyIf: lacks(NAME) }] as const;

/** `inEnvironment` as the text of a query. More terms may stand beside it. */
export function environmentTerm(environment: string): string {
  if (environment === NO_ENVIRONMENT) return `NOT ${NAME}=* NOT ${OLDER_NAME}=*`;
  const [byName, byOlderName] = [NAME, OLDER_NAME].map((key) => countedTermOf(key, environment));
  return `(${byName} OR (${byOlderName} NOT ${NAME}=*))`;
}

/** An empty version stands for the spans that name none. */
export function versionTerm(version: string): string {
  const [key] = ATTRIBUTE_NAMES.version;
  return version === '' ? `NOT ${key}=*` : countedTermOf(key, version);
}

/** The rollups keep only the beginning of a long value. */
function countedTermOf(key: string, text: string): string {
  return text.length < MAX_DEPLOYMENT_LENGTH ? termOf(key, text) : patternTermOf(key, [text, '']);
}

function lacks(key: string): Condition {
  return { type: 'not', of: { type: 'tag-like', key, pattern: ['', ''] } };
}
