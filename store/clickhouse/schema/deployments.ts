import { ATTRIBUTE_NAMES } from '../../../proto/attribute-names';
import { MAX_DEPLOYMENT_LENGTH, NO_ENVIRONMENT } from '../../../proto/deployment';
import { Role, VALUE_TYPE_MASK } from '../rows/entry-types';
import { addColumns, type Declaration } from './declarations';

/*
 * The columns `environment` and `version` are as `deploymentOf` gives them, with one difference in
 * every table: a span that names no environment has `NO_ENVIRONMENT`, and an empty one is unknown,
 * because a writer of schema 1 made the row.
 */

const TYPE = 'LowCardinality(String)';
const CODEC = 'CODEC(ZSTD(1))';

/** The resource's entries come first in `common`, and the span's own in `tags`, so the first match decides. */
function firstOf(keys: readonly string[]): string {
  const cases = keys.flatMap((key) =>
    Object.entries({ common: Role.Resource, tags: Role.Span }).map(([set, role]) => {
      const index = `indexOf(\`${set}.key\`, '${key}')`;
      const hasRole = `bitAnd(\`${set}.type\`[${index}], ${0xff & ~VALUE_TYPE_MASK}) = ${role}`;
      return `${index} > 0 AND ${hasRole}, \`${set}.value\`[${index}]`;
    }),
  );
  return `leftUTF8(multiIf(${cases.join(', ')}, ''), ${MAX_DEPLOYMENT_LENGTH})`;
}

/** The server fills these from the tags, so they are right for old rows and for older writers too. */
const FROM_TAGS = [
  `environment ${TYPE} DEFAULT coalesce(nullIf(${firstOf(ATTRIBUTE_NAMES.environment)}, ''), '${NO_ENVIRONMENT}') ${CODEC}`,
  `version ${TYPE} DEFAULT ${firstOf(ATTRIBUTE_NAMES.version)} ${CODEC}`,
];

export const DEPLOYMENT_COLUMNS = [`environment ${TYPE}`, `version ${TYPE}`];

export const DEPLOYMENT_SCHEMA: readonly Declaration[] = [
  addColumns({ table: 'spans' }, FROM_TAGS),
  addColumns({ table: 'archive' }, FROM_TAGS),
  addColumns({ table: 'counted' }, DEPLOYMENT_COLUMNS),
];
