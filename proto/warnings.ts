import type { Span } from './span';

/** A warning says what was repaired in a span. It is an attribute, so every format can carry it. */
export const WARNING_KEY = 'spanline.warning';

export function addWarning(span: Span, warning: string): void {
  span.attributes.push({ key: WARNING_KEY, value: warning });
}

export function warningsOf({ attributes }: Span): string[] {
  const warnings: string[] = [];
  for (const { key, value } of attributes) {
    if (key === WARNING_KEY && typeof value === 'string') warnings.push(value);
  }
  return warnings;
}
