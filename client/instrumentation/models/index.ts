import type { Library } from '../library';
import { anthropic } from './anthropic';
import { openai } from './openai';

export const MODELS: readonly Library[] = [openai, anthropic];
