import { InvalidArgumentError, type Option } from 'commander';
import type { Part } from '../run-server';
import { setting, text } from './setting';

export interface SamplingOptions {
  readonly samplingFile?: string;
  /** Traces a second, for each operation of each service. */
  readonly samplingTarget?: number;
}

const MIN_TARGET = 0.001;
const MAX_TARGET = 100_000;

export function samplingOptions(parts: readonly Part[]): Option[] {
  const file = (otherwise: string): Option =>
    setting(
      '--sampling-file <file>',
      `sampling strategies in Jaeger's format, reloaded on change (default: ${otherwise})`,
    ).argParser(filePath);
  if (!parts.includes('collector')) {
    return parts.includes('agent') ? [file('ask the collector')] : [];
  }
  const target = setting(
    '--sampling-target <number>',
    'samples adaptively, toward this many traces a second for each operation of each service',
  ).argParser(tracesPerSecond);
  return [file('sample everything'), target];
}

function filePath(value: string): string {
  if (!/^https?:\/\//i.test(value)) return text(value);
  throw new InvalidArgumentError('It must be a file. Download the URL to one.');
}

function tracesPerSecond(value: string): number {
  const number = Number(value);
  if (number >= MIN_TARGET && number <= MAX_TARGET) return number;
  throw new InvalidArgumentError(`It must be a number from ${MIN_TARGET} to ${MAX_TARGET}.`);
}
