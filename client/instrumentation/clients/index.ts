import type { Library } from '../library';

export const CLIENTS: readonly Library[] = [];
