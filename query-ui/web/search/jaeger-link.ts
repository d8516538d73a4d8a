import { fieldTermOf, termOf } from '../../../query-language/print';
import { partsOf } from './query/query-parts';

/** The query that `q` and Jaeger's parameters ask for together. */
export function queryOfLink(parameters: URLSearchParams): string {
  const valuesOf = (name: string, none: string): string[] =>
    parameters.getAll(name).filter((value) => value !== '' && value !== none);
  const traceIds = valuesOf('traceID', '').map((id) => fieldTermOf('trace.id', id));
  const terms = [
    ...valuesOf('service', '-').map((name) => fieldTermOf('service', name)),
    ...valuesOf('operation', 'all').map((name) => fieldTermOf('operation', name)),
    ...valuesOf('tags', '').flatMap(termsOfTags),
    ...valuesOf('tag', '').map((pair) => tagTerm(...pair.split(/:(.*)/s))),
    ...valuesOf('minDuration', '0').map((text) => fieldTermOf('duration', text, '>=')),
    ...valuesOf('maxDuration', '0').map((text) => fieldTermOf('duration', text, '<=')),
    ...partsOf(traceIds.join(' OR ')),
  ];
  const query = (parameters.get('q') ?? '').trim();
  return terms.length > 0 ? [...terms, ...partsOf(query)].join(' ') : query;
}

/** What is not JSON goes into the box as it is: `a=1 b=2` is a query, and the rest is shown wrong. */
function termsOfTags(text: string): string[] {
  try {
    const tags: unknown = JSON.parse(text);
    const entries = text.trim().startsWith('{') ? Object.entries(tags as object) : undefined;
    if (entries?.every(([, value]) => isExact(value))) {
      return entries.map(([key, value]) => tagTerm(key, String(value)));
    }
  } catch {}
  return partsOf(text);
}

/** A long number has lost digits in `JSON.parse`. */
function isExact(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return typeof value !== 'object';
}

function tagTerm(key = '', value = ''): string {
  return key === 'error' && value === 'true' ? 'error=true' : termOf(key, value);
}
