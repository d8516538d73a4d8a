import { isNativeError } from 'node:util/types';

/** A chain can be a cycle, and an `AggregateError` can hold thousands. */
const MAX_CAUSES = 16;

export function isError(value: unknown): value is Error {
  return isNativeError(value) || value instanceof Error;
}

/**
 * An error, then each of its causes. Throws if one of them cannot be read.
 * @param errorText writes one error
 * @param otherText writes a cause that is not an error
 */
export function withCauses(
  error: Error,
  errorText: (error: Error) => string,
  otherText: (cause: unknown) => string,
): string {
  const seen = new Set<unknown>([error]);
  let text = errorText(error);
  // The loop also visits what it adds to the set.
  for (const each of seen) {
    for (const cause of causesOf(each)) {
      if (seen.has(cause)) continue;
      if (seen.size > MAX_CAUSES) return `${text}\nMore causes are left out.`;
      seen.add(cause);
      text += `\nCaused by: ${isError(cause) ? errorText(cause) : otherText(cause)}`;
    }
  }
  return text;
}

/** When every address of a host refuses, Node's error has no message, but those inside it do. */
export function messageOf(error: Error): string {
  return error.message || (causesOf(error).find(isError)?.message ?? error.message);
}

/** Many libraries subclass `Error` and leave its name as it is. */
export function errorType(error: Error): string {
  const name = String(error.name);
  return name.toLowerCase() === 'error' ? error.constructor?.name || name : name;
}

/** A stack is fixed when its error is made, so it lacks a message that was assigned later. */
export function stackOf(error: Error): string {
  const { stack, message } = error;
  if (!stack) return String(error);
  return String(stack).includes(message ?? '') ? String(stack) : `${error}\n${stack}`;
}

function causesOf(error: unknown): unknown[] {
  try {
    if (!isError(error)) return [];
    const { cause, errors } = error as AggregateError;
    const aggregated = Array.isArray(errors) ? errors.slice(0, MAX_CAUSES + 1).filter(isError) : [];
    return cause === undefined || cause === null ? aggregated : [cause, ...aggregated];
  } catch {
    return []; // a getter has thrown, which must not cost the error its own stack
  }
}
