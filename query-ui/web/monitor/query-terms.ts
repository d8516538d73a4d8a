import { OTHERS } from '../../../store/charts/chart-reader';
import type { Field } from '../../../store/query/fields';
import { fieldTermOf } from '../../../store/query/spell';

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
