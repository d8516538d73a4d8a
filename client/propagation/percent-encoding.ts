/** Half a surrogate pair would make `encodeURIComponent` throw. */
export function percentEncode(value: string): string {
  return encodeURIComponent(value.toWellFormed());
}

/** A value with a bad escape is left as it came. */
export function percentDecode(value: string): string {
  if (!value.includes('%')) return value;
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}
