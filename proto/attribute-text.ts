import type { Attribute } from './span';
import { displayText } from './value-text';

/** The value of the first of these keys that has one. */
export function attributeText(
  attributes: readonly Attribute[],
  keys: readonly string[],
): string | undefined {
  for (const key of keys) {
    for (const attribute of attributes) {
      if (attribute.key === key && (attribute.value ?? '') !== '')
        return displayText(attribute.value);
    }
  }
  return undefined;
}

/** Marks the cut, and does not split a surrogate pair. */
export function clipped(text: string, maxLength = 200): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength).replace(/[\ud800-\udbff]$/, '')}…`;
}
