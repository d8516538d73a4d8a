import { SpanContext } from '../../span/span-context';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';
import type { Statement } from './statement';

/** Where a call goes. */
export interface Server {
  /** The database's name or number. */
  readonly namespace?: string | undefined;
  readonly address?: string | undefined;
  readonly port?: number | undefined;
}

/** How to read one library's calls. None of it is used for a span that does not record. */
export interface Driver<Connection, Query> {
  /** The value of `db.system.name`. */
  readonly system: string;
  describe(query: Query): Statement;
  /** Whether it is a ping or a poll, which has a span in a trace but does not start one. */
  isBackground?(statement: Statement): boolean;
  serverOf(connection: Connection): Server;
  /** Calls `setRows`, if the result says how many there were. */
  describeResult?(result: never, operation: Operation): void;
  /** Calls `setStatusCode`, if the error came from the server. */
  describeError(error: never, operation: Operation): void;
}

/** Starts the span of a query or a command, with the attributes of OpenTelemetry's conventions. */
export function startQuery<Connection, Query>(
  hooks: Hooks,
  driver: Driver<Connection, Query>,
  connection: Connection,
  query: Query,
): Operation {
  const { frame } = hooks;
  // A sampler that has yet to decide needs the name.
  const statement = mayRecord(hooks, frame) ? driver.describe(query) : undefined;
  const isQuiet = statement && driver.isBackground?.(statement) && !hooks.hasParent;
  const options = { frame, parent: isQuiet ? SpanContext.untraced() : undefined };
  const operation = hooks.startOperation(statement?.summary ?? driver.system, 'client', options);
  if (!statement || !operation.isRecording) return operation;
  operation.describeResult = driver.describeResult;
  operation.describeError = driver.describeError;
  operation
    .set('db.system.name', driver.system)
    .set('db.query.text', statement.text)
    .set('db.query.summary', statement.summary)
    .set('db.operation.name', statement.operation)
    .set('db.collection.name', statement.collection)
    .set('db.operation.batch.size', statement.batchSize);
  setServer(operation, driver.serverOf(connection));
  return operation;
}

/** False if a span that starts now is sure to record nothing. */
export function mayRecord(hooks: Hooks, frame = hooks.frame): boolean {
  if (frame.isSuppressed) return false;
  const parent = hooks.tracer.activeParent(frame);
  return !parent?._samplingState.final || parent.isSampled();
}

export function setServer(operation: Operation, { namespace, address, port }: Server): void {
  operation.set('db.namespace', namespace).set('server.address', address).set('server.port', port);
}

/** The conventions have no name for the rows that a write changed, so that one is ours. */
export function setRows(operation: Operation, kind: 'returned' | 'affected', count: unknown): void {
  if (typeof count !== 'number') return;
  const key = kind === 'returned' ? 'db.response.returned_rows' : 'db.response.affected_rows';
  operation.set(key, count);
}

/** The server's own code for an error, which says more than the class that all its errors share. */
export function setStatusCode(operation: Operation, code: unknown): void {
  if (typeof code !== 'string' && typeof code !== 'number') return;
  operation.set('db.response.status_code', String(code)).set('error.type', String(code));
}
