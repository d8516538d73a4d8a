import { clipped } from '../../../analysis/format';

/** Real traces have spans named by a line break alone, which would leave nothing to click. */
export function operationText(name: string): string {
  return clipped(name).trim() || '(no name)';
}
