import type { Operation } from '../../operation';
import { setStatusCode } from '../database-operation';

// What the two drivers for PostgreSQL share.

/** Commands whose count is of the rows that they changed. */
export const POSTGRESQL_WRITES = new Set<unknown>(['INSERT', 'UPDATE', 'DELETE', 'MERGE']);

/** Errors of Node's own have a `code` too, but no severity. */
export function describePostgresqlError(
  error: { severity?: unknown; code?: unknown } | undefined,
  operation: Operation,
): void {
  if (error?.severity) setStatusCode(operation, error.code);
}
