import type { Condition, TraceSearch } from '../../../query-language/evaluate';
import { ApiError, quoted } from '../api-error';
import { durationRange, jsonTags, limitOf } from '../jaeger-search';
import { required } from '../parameters';

const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+ -]\d\d:\d\d)$/i;

/** Older versions of Jaeger spell the names as `query.service_name`. */
export function inCamelCase(parameters: URLSearchParams): URLSearchParams {
  const renamed = [...parameters].map(([name, value]): [string, string] => [
    name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase()),
    value,
  ]);
  return new URLSearchParams(renamed);
}

/** Reads the `query.*` parameters. Unlike in `/api`, a search needs no service. */
export function parseQuery(parameters: URLSearchParams): TraceSearch {
  if (parameters.get('query.filter')) throw new ApiError(400, 'query.filter is not supported');
  const [fromNs, toNs] = [
    timeNs(parameters, 'query.startTimeMin'),
    timeNs(parameters, 'query.startTimeMax'),
  ];
  if (fromNs > toNs)
    throw new ApiError(400, 'query.startTimeMin must not be after query.startTimeMax');

  const conditions: Condition[] = [];
  const [service, operation] = [
    parameters.get('query.serviceName'),
    parameters.get('query.operationName'),
  ];
  if (service) conditions.push({ type: 'service', name: service });
  if (operation) conditions.push({ type: 'operation', name: operation });
  conditions.push(durationRange(parameters, 'query.durationMin', 'query.durationMax'));
  for (const [key, text] of jsonTags(parameters, 'query.attributes'))
    conditions.push({ type: 'tag', key, text });
  return {
    where: { type: 'all', of: conditions },
    fromUs: Number(fromNs / 1000n),
    toUs: Number(toNs / 1000n),
    limit: limitOf(
      parameters,
      parameters.has('query.searchDepth') ? 'query.searchDepth' : 'query.numTraces',
    ),
  };
}

function timeNs(parameters: URLSearchParams, name: string): bigint {
  const text = required(parameters, name);
  const [, day, time, fraction = '', zone = ''] = RFC_3339.exec(text) ?? [];
  // A plus that was not escaped has become a space.
  const milliseconds = Date.parse(`${day}T${time}${zone.replace(' ', '+').toUpperCase()}`);
  // Date.parse takes the 31st of any month.
  if (Number.isNaN(milliseconds) || !new Date(day).toISOString().startsWith(day)) {
    throw new ApiError(400, `${name} must look like 2025-01-31T09:30:00.5Z, not ${quoted(text)}`);
  }
  return BigInt(milliseconds) * 1_000_000n + BigInt(fraction.padEnd(9, '0'));
}
