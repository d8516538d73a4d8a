import type { Declaration } from '../schema/declarations';

export const CHART_SCHEMA: readonly Declaration[] = [];
