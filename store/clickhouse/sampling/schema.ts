import type { Declaration } from '../schema/declarations';

export const SAMPLING_SCHEMA: readonly Declaration[] = [];
