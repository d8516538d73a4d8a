import type { Library } from '../library';

export const LOGS: readonly Library[] = [];
