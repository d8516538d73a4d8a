import { ATTRIBUTE_NAMES } from './attribute-names';
import type { Attribute, Span } from './span';
import { valueText } from './value-text';

/** Where a span's service runs, and which version of it. Each is empty if the span does not say. */
export interface Deployment {
  readonly environment: string;
  readonly version: string;
}

/** How a request and an answer name the empty environment. */
export const NO_ENVIRONMENT = '(none)';

export const DEPLOYMENT_KEYS: ReadonlySet<string> = new Set([
  ...ATTRIBUTE_NAMES.environment,
  ...ATTRIBUTE_NAMES.version,
]);

export const MAX_DEPLOYMENT_LENGTH = 256;

export function deploymentOf(span: Pick<Span, 'resource' | 'attributes'>): Deployment {
  return deploymentIn(span.resource.attributes, span.attributes);
}

/** @param own the span's attributes, where a format that has no resource puts these, as Zipkin's does */
export function deploymentIn(
  resource: readonly Attribute[],
  own: readonly Attribute[] = [],
): Deployment {
  const firstOf = (keys: readonly string[]): string => {
    for (const key of keys) {
      const hasKey = (attribute: Attribute): boolean => attribute.key === key;
      const found = resource.find(hasKey) ?? own.find(hasKey);
      if (found) return valueText(found.value).slice(0, MAX_DEPLOYMENT_LENGTH);
    }
    return '';
  };
  return {
    environment: firstOf(ATTRIBUTE_NAMES.environment),
    version: firstOf(ATTRIBUTE_NAMES.version),
  };
}
