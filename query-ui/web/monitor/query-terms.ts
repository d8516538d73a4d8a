import type { Field } from '../../../store/query/fields';
import { fieldTermOf } from '../../../store/query/spell';

/** What the counts call all the names past their bounds. No span has this name. */
export const OTHERS = '(others)';

/** Empty where any name will do. */
export function nameTerm(field: Field, name: string | undefined): string {
  return name === undefined || name === OTHERS ? '' : fieldTermOf(field, name);
}

export function allOf(...terms: string[]): string {
  return terms.filter(Boolean).join(' ');
}

export function anyOf(...terms: string[]): string {
  return terms.length === 1 ? terms[0] : `(${terms.join(' OR ')})`;
}
