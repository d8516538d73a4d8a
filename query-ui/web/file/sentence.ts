/** The API's reasons start in lower case, and have no full stop. */
export function asSentence(reason: string): string {
  return reason.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, '.');
}
