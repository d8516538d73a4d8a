import { OTHERS } from '../../../analysis/graph/chart-types';
import type { Field } from '../../../query-language/fields';
import { fieldTermOf } from '../../../query-language/print';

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
