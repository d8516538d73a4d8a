import type { Option } from 'commander';
import type { Part } from './run-server';

export type SamplingOptions = object;

export function samplingOptions(_parts: readonly Part[]): Option[] {
  return [];
}
