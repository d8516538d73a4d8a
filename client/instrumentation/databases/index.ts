import type { Library } from '../library';

export const DATABASES: readonly Library[] = [];
