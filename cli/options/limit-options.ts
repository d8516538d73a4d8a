import type { Option } from 'commander';
import { DEFAULT_LIMITS, type Limits } from '../../collector/limits';
import { MAX_NESTING } from '../../proto/span';
import { setting, sizeBytes, wholeNumber } from './setting';

export interface LimitOptions {
  readonly maxBodySize?: number;
  readonly maxAttributes?: number;
  readonly maxValueLength?: number;
  readonly maxNesting?: number;
}

export function limitOptions(): Option[] {
  const { maxAttributes, maxValueLength, maxNesting } = DEFAULT_LIMITS;
  return [
    setting(
      '--max-body-size <size>',
      'of a request, as sent and once inflated (default: 16MB)',
    ).argParser(sizeBytes('1KB', '256MB')),
    setting(
      '--max-attributes <number>',
      `of a span; also of its events and links (default: ${maxAttributes})`,
    ).argParser(wholeNumber(1, 100_000)),
    setting(
      '--max-value-length <number>',
      `characters in a value (default: ${maxValueLength})`,
    ).argParser(wholeNumber(16, 2 ** 26)),
    setting(
      '--max-nesting <number>',
      `depth of arrays and maps in a value (default: ${maxNesting})`,
    ).argParser(wholeNumber(0, MAX_NESTING)),
  ];
}

export function limitsOf(options: LimitOptions): Limits {
  return {
    maxBodyBytes: options.maxBodySize ?? DEFAULT_LIMITS.maxBodyBytes,
    maxAttributes: options.maxAttributes ?? DEFAULT_LIMITS.maxAttributes,
    maxValueLength: options.maxValueLength ?? DEFAULT_LIMITS.maxValueLength,
    maxNesting: options.maxNesting ?? DEFAULT_LIMITS.maxNesting,
  };
}
