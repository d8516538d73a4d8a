import type { Library } from '../library';

export const MODELS: readonly Library[] = [];
