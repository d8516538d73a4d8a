/** Bytes are shown in base64, and searched for in hex. */
export function hexOf(base64: string): string | undefined {
  try {
    return Array.from(atob(base64), (byte) =>
      byte.charCodeAt(0).toString(16).padStart(2, '0'),
    ).join('');
  } catch {
    return undefined;
  }
}
