import type { Library } from '../library';

export const MESSAGING: readonly Library[] = [];
