import {
  DURATION_RANGES_US,
  type GroupKey,
  type GroupValues,
  MAX_GROUP_KEYS,
  MAX_VALUE_LENGTH,
  type TagName,
} from '../../../analysis/graph/breakdown-types';
import type { ChartSeries } from '../../../analysis/query-api/answers';
import { NO_KEYS } from '../../../analysis/query-api/group-text';
import { NO_ENVIRONMENT } from '../../../proto/deployment';
import type { Condition } from '../../../query-language/condition';
import { ENVIRONMENT_NAMES, environmentTerm } from '../../../query-language/environment';
import { underAnyName } from '../../../query-language/exception-keys';
import { withoutScope } from '../../../query-language/hints';
import { formatKey, formatPattern, formatValue } from '../../../query-language/print';
import { fieldNamed, plainText, tokensOf } from '../../../query-language/tokens';
import { badRequest, quoted } from '../errors';

const MAX_KEY_LENGTH = 256;
const FIELD_KEYS = ['service', 'operation', 'kind', 'error', 'duration'] as const;
/** A key that is no field of a query, so its groups are found by the attributes behind it. */
const ENVIRONMENT_KEY: GroupKey = { type: 'tag', names: ENVIRONMENT_NAMES };

/** One key of `by`. */
export interface NamedKey {
  /** In `group`. */
  readonly name: string;
  /** In a query. */
  readonly text: string;
  readonly key: GroupKey;
}

/** A key is written as in a query: a field, or an attribute, which is quoted if a field has its name. */
export function parseKeys(names: readonly string[]): NamedKey[] {
  if (names.length > MAX_GROUP_KEYS) {
    throw badRequest(`by takes at most ${MAX_GROUP_KEYS} keys, not ${names.length}`);
  }
  const keys = names.map(parseKey);
  const repeated = keys.find((key, at) => keys.findIndex(({ text }) => text === key.text) < at);
  if (repeated) throw badRequest(`by has ${quoted(repeated.name)} twice`);
  return keys;
}

function parseKey(name: string): NamedKey {
  if (name === '' || name.length > MAX_KEY_LENGTH) {
    throw badRequest(`a key of by has 1 to ${MAX_KEY_LENGTH} characters, not ${quoted(name)}`);
  }
  if (name === NO_KEYS) {
    throw badRequest(`by=${NO_KEYS} stands alone; write "${NO_KEYS}" in quotes for the attribute`);
  }
  const [token, ...rest] = tokensOf(name);
  const isWhole = token.type === 'word' && !token.isUnclosed && token.badEscapeAt === undefined;
  if (!isWhole || rest.length > 1 || token.pattern.length > 1) {
    const advice =
      'put it in double quotes if it has spaces or signs, and conditions into the query';
    throw badRequest(`by takes keys such as tenant.id, not ${quoted(name)}; ${advice}`);
  }
  const key = plainText(token);
  if (token.isQuoted) {
    return { name, text: formatPattern([key]), key: { type: 'tag', names: [{ key }] } };
  }
  if (key.toLowerCase() === 'environment')
    return { name, text: 'environment', key: ENVIRONMENT_KEY };
  const field = fieldNamed(key);
  if (!field) {
    const names = namesIn(underAnyName(key, (each) => ({ type: 'tag', key: each, text: '' })));
    return { name, text: formatKey(key), key: { type: 'tag', names } };
  }
  const type = FIELD_KEYS.find((each) => each === field);
  if (type) return { name, text: type, key: { type } };
  throw badRequest(
    `by takes an attribute or one of ${FIELD_KEYS.join(', ')}, environment, not ${quoted(name)}`,
  );
}

function namesIn(condition: Condition): TagName[] {
  if (condition.type === 'any') return condition.of.flatMap(namesIn);
  if (condition.type !== 'all') return condition.type === 'tag' ? [{ key: condition.key }] : [];
  const [onlyIf, onKey] = condition.of;
  return namesIn(onKey).map(({ key }) => ({ key, onlyIf }));
}

export type GroupLabel = Pick<ChartSeries, 'service' | 'operation' | 'group' | 'durations'>;

/** What a series says of its group, and the conditions that the group's spans meet. */
export function describeGroup(
  keys: readonly NamedKey[],
  values: GroupValues,
): { label: GroupLabel; terms: string[] } {
  const [shown, terms]: [[string, string | null][], string[]] = [[], []];
  let fields: Omit<GroupLabel, 'group'> = {};
  for (const [at, { name, text, key }] of keys.entries()) {
    const value = values[at];
    if (key === ENVIRONMENT_KEY) {
      shown.push([name, isCut(value) ? `${value}…` : value]);
      terms.push(environmentTerm(value ?? NO_ENVIRONMENT));
    } else if (value === null) {
      shown.push([name, null]);
      terms.push(`${text}!=*`);
    } else if (key.type === 'duration') {
      const range = durationsFrom(Number(value));
      shown.push([name, range.text]);
      terms.push(...range.terms);
      fields = { ...fields, durations: range.durations };
    } else {
      shown.push([name, isCut(value) ? `${value}…` : value]);
      terms.push(`${text}=${isCut(value) ? formatPattern([value, '']) : formatValue(value)}`);
      if (key.type === 'service' || key.type === 'operation') {
        fields = { ...fields, [key.type]: value };
      }
    }
  }
  return { label: { ...fields, group: Object.fromEntries(shown) }, terms };
}

/** A mistyped key gives one group that looks like an answer. @param groups all that there are */
export function missingKeyNotes(
  keys: readonly NamedKey[],
  groups: readonly { readonly values: GroupValues }[],
): string[] {
  return keys
    .filter((_, at) => groups.length > 0 && groups.every(({ values }) => values[at] === null))
    .map(({ name, key }) => {
      if (key === ENVIRONMENT_KEY) {
        return `None of these spans has ${ENVIRONMENT_NAMES.map((each) => each.key).join(' or ')}.`;
      }
      const bare = withoutScope(name);
      const advice = bare ? `A key takes no scope, so try ${bare}.` : 'Check its spelling.';
      return `None of these spans has the attribute ${quoted(plainKeyOf(name))}. ${advice}`;
    });
}

function plainKeyOf(name: string): string {
  const [token] = tokensOf(name);
  return token.type === 'word' ? plainText(token) : name;
}

/** Whether it stands for all values that begin with it. */
export function isCut(value: string | null): boolean {
  if (value === null || value.length < MAX_VALUE_LENGTH) return false;
  return [...value].length === MAX_VALUE_LENGTH;
}

function durationsFrom(fromUs: number) {
  const toUs = DURATION_RANGES_US.find((us) => us > fromUs) ?? null;
  const [from, to] = [fromUs, toUs ?? 0].map((us) =>
    us >= 1e6 ? `${us / 1e6}s` : us >= 1e3 ? `${us / 1e3}ms` : `${us}us`,
  );
  const durations = { fromUs, toUs };
  if (fromUs === 0) return { durations, text: `under ${to}`, terms: [`duration<${to}`] };
  if (toUs === null) return { durations, text: `${from} or more`, terms: [`duration>=${from}`] };
  return { durations, text: `${from} to ${to}`, terms: [`duration>=${from}`, `duration<${to}`] };
}
