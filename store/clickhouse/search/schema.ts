import type { Declaration } from '../schema/declarations';

export const SEARCH_SCHEMA: readonly Declaration[] = [];
