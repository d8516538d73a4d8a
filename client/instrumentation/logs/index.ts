import type { Library } from '../library';
import { pino } from './pino';
import { winston } from './winston';

export const LOGS: readonly Library[] = [pino, winston];
