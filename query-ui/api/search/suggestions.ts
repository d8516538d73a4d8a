import type { Suggestion, Suggestions } from '../../../analysis/query-api/answers';
import { type Completion, completionAt } from '../../../query-language/completion';
import { FIELDS, type Field, KIND_NAMES } from '../../../query-language/fields';
import { formatKey, formatValue } from '../../../query-language/print';
import { MAX_TAG_TEXT_LENGTH, type TagTexts } from '../../../store/store';
import type { TraceSource } from '../trace-source';

/** When the query names no service, operations are gathered from this many. */
const MAX_SERVICES = 32;
const MAX_OPERATIONS_OF_EACH = 1000;

interface Found extends TagTexts {
  readonly type: Suggestion['type'];
}

export async function suggest(
  source: TraceSource,
  query: string,
  position: number,
  limit: number,
): Promise<Suggestions> {
  const completion = completionAt(query, position);
  const prefix = completion.prefix.toLowerCase();
  const lists = await listsFor(source, completion, limit);
  const fitting = lists.flatMap(({ type, texts }) =>
    texts.filter((text) => text.toLowerCase().startsWith(prefix)).map((label) => ({ type, label })),
  );
  const suggestions = fitting
    .filter(({ label }) => label.length <= MAX_TAG_TEXT_LENGTH)
    .slice(0, limit)
    .map(({ type, label }) => ({ type, label, insert: spelled(type, label) }));
  const complete = suggestions.length === fitting.length && lists.every((list) => list.isComplete);
  return { from: completion.from, to: completion.to, suggestions, complete };
}

function spelled(type: Suggestion['type'], label: string): string {
  if (type === 'field') return label;
  return type === 'key' ? formatKey(label) : formatValue(label);
}

async function listsFor(
  source: TraceSource,
  completion: Completion,
  limit: number,
): Promise<Found[]> {
  const { reader, signal } = source;
  const { prefix, service } = completion;
  if (completion.type === 'key') {
    const keys = await reader.tagKeys({ prefix, service, limit }, { signal });
    // The field `error` finds all that the tag would.
    const texts = keys.texts.filter((key) => key !== 'error');
    return [fixed('field', FIELDS), { ...keys, type: 'key', texts }];
  }
  const { key, field } = completion;
  if (field) return [await valuesOfField(source, field, service)];
  const values = await reader.tagValues({ key, prefix, service, limit }, { signal });
  return [{ ...values, type: 'value' }];
}

async function valuesOfField(source: TraceSource, field: Field, service?: string): Promise<Found> {
  switch (field) {
    case 'service':
    case 'trace.service': {
      const { items, notice } = await source.services();
      return { type: 'service', texts: items, isComplete: !notice };
    }
    case 'operation':
      return { type: 'operation', ...(await operationsOf(source, service)) };
    case 'kind':
      return fixed('kind', KIND_NAMES);
    case 'error':
    case 'trace.error':
      return fixed('value', ['true', 'false']);
    default:
      return { type: 'value', texts: [], isComplete: false };
  }
}

async function operationsOf(source: TraceSource, service?: string): Promise<TagTexts> {
  const { reader, signal, settings } = source;
  const services =
    service === undefined ? await reader.services({ signal, limit: MAX_SERVICES + 1 }) : [service];
  const limit = service === undefined ? MAX_OPERATIONS_OF_EACH : settings.maxNames;
  const names = new Set<string>();
  let isComplete = services.length <= MAX_SERVICES;
  for (const each of services.slice(0, MAX_SERVICES)) {
    const operations = await reader.operations(each, { signal, limit });
    for (const { name } of operations) names.add(name);
    isComplete &&= operations.length < limit;
  }
  return { texts: [...names].sort(), isComplete };
}

function fixed(type: Suggestion['type'], texts: readonly string[]): Found {
  return { type, texts: [...texts], isComplete: true };
}
