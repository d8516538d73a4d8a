import type { Suggestion, Suggestions } from '../../analysis/query-api/answers';
import { type Completion, completionAt } from '../../query-language/completion';
import { formatKey, formatRegexOf, formatValue } from '../../query-language/print';
import { FIELDS, type Field, KIND_NAMES, takesRegex } from '../../query-language/tokens';
import { MAX_TAG_TEXT_LENGTH, type TagRequest, type TagTexts } from '../../store/store';
import { badRequest, checkLimit } from './errors';
import type { QueryScope } from './request-context';
import { readNames } from './traces';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;
/** When the query names no service, operations are gathered from this many. */
const MAX_SERVICES = 32;
const MAX_OPERATIONS_PER_SERVICE = 1000;

interface Candidates extends TagTexts {
  readonly type: Suggestion['type'];
}

export interface TagSearch {
  readonly prefix?: string;
  readonly service?: string;
  readonly limit?: number;
}

export interface CompletionRequest {
  readonly query: string;
  /** In UTF-16 units. By default it is the end of the query. */
  readonly position?: number;
  readonly limit?: number;
}

export function tagRequestOf(search: TagSearch): TagRequest {
  const { prefix = '', service, limit = DEFAULT_LIMIT } = search;
  return { prefix, service, limit: checkLimit(limit, 1, MAX_LIMIT) };
}

export async function complete(
  scope: QueryScope,
  request: CompletionRequest,
): Promise<Suggestions> {
  const { query, position = query.length } = request;
  if (position < 0 || position > query.length) {
    throw badRequest(`position must be from 0 to ${query.length}, the length of q`);
  }
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_LIMIT);
  const completion = completionAt(query, position);
  const prefix = completion.prefix.toLowerCase();
  const lists = await listsFor(scope, completion, limit);
  const matching = lists.flatMap(({ type, texts }) =>
    texts.filter((text) => text.toLowerCase().startsWith(prefix)).map((label) => ({ type, label })),
  );
  const suggestions = matching
    .filter(({ label }) => label.length <= MAX_TAG_TEXT_LENGTH)
    .slice(0, limit)
    .map(({ type, label }) => ({ type, label, insert: formatLabel(completion, type, label) }));
  const isComplete =
    suggestions.length === matching.length && lists.every((list) => list.isComplete);
  return { from: completion.from, to: completion.to, suggestions, complete: isComplete };
}

function formatLabel(completion: Completion, type: Suggestion['type'], label: string): string {
  if (completion.type === 'value' && takesRegex(completion.operator)) return formatRegexOf(label);
  if (type === 'field') return label;
  return type === 'key' ? formatKey(label) : formatValue(label);
}

async function listsFor(
  scope: QueryScope,
  completion: Completion,
  limit: number,
): Promise<Candidates[]> {
  const { reader, options } = scope;
  const { prefix, service } = completion;
  if (completion.type === 'key') {
    const keys = await reader.tagKeys({ prefix, service, limit }, options);
    // The field `error` finds all that the tag would.
    const texts = keys.texts.filter((key) => key !== 'error');
    return [fixed('field', FIELDS), { ...keys, type: 'key', texts }];
  }
  const { key, field } = completion;
  if (field) return [await valuesOfField(scope, field, service)];
  const values = await reader.tagValues({ key, prefix, service, limit }, options);
  return [{ ...values, type: 'value' }];
}

async function valuesOfField(
  scope: QueryScope,
  field: Field,
  service?: string,
): Promise<Candidates> {
  switch (field) {
    case 'service':
    case 'trace.service': {
      const { items, truncated } = await readNames(
        scope,
        (options) => scope.reader.services(options),
        String,
      );
      return { type: 'service', texts: items, isComplete: !truncated };
    }
    case 'operation':
      return { type: 'operation', ...(await operationsOf(scope, service)) };
    case 'kind':
      return fixed('kind', KIND_NAMES);
    case 'error':
    case 'trace.error':
      return fixed('value', ['true', 'false']);
    default:
      return { type: 'value', texts: [], isComplete: false };
  }
}

async function operationsOf(scope: QueryScope, service?: string): Promise<TagTexts> {
  const { reader, options, settings } = scope;
  const services =
    service === undefined
      ? await reader.services({ ...options, limit: MAX_SERVICES + 1 })
      : [service];
  const limit = service === undefined ? MAX_OPERATIONS_PER_SERVICE : settings.maxNames;
  const names = new Set<string>();
  let isComplete = services.length <= MAX_SERVICES;
  for (const each of services.slice(0, MAX_SERVICES)) {
    const operations = await reader.operations(each, { ...options, limit });
    for (const { name } of operations) names.add(name);
    isComplete &&= operations.length < limit;
  }
  return { texts: [...names].sort(), isComplete };
}

function fixed(type: Suggestion['type'], texts: readonly string[]): Candidates {
  return { type, texts: [...texts], isComplete: true };
}
