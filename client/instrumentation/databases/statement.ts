export const MAX_TEXT_LENGTH = 4096;
/** Two of these and a space fit the 255 characters that the conventions allow a summary. */
const MAX_NAME_LENGTH = 127;

/** What a call asks of a database. It holds none of the call's values. */
export interface Statement {
  /** Such as `SELECT users`. It names the span. */
  readonly summary: string | undefined;
  readonly operation: string | undefined;
  readonly collection: string | undefined;
  readonly text: string | undefined;
  readonly batchSize: number | undefined;
}

export function statementOf(
  fullOperation: string | undefined,
  fullCollection: string | undefined,
  text: string | undefined,
  batchSize = 1,
): Statement {
  const operation = clipped(fullOperation, MAX_NAME_LENGTH);
  const collection = clipped(fullCollection, MAX_NAME_LENGTH);
  return {
    summary: operation && collection ? `${operation} ${collection}` : operation,
    operation,
    collection,
    text: clipped(text, MAX_TEXT_LENGTH),
    // By the conventions, one operation is not a batch.
    batchSize: batchSize > 1 ? batchSize : undefined,
  };
}

function clipped(text: string | undefined, maxLength: number): string | undefined {
  if (text === undefined || text.length <= maxLength) return text;
  return `${text.slice(0, maxLength - 1).toWellFormed()}…`;
}
