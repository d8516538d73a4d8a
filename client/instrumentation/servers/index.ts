import type { Library } from '../library';

export const SERVERS: readonly Library[] = [];
