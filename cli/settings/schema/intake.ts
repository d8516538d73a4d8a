import { InvalidArgumentError } from 'commander';
import { MAX_NESTING } from '../../../proto/span';
import { DEFAULT_LIMITS, type Limits } from '../../../proto/truncator';
import { isOriginPattern } from '../../../service/http/cors';
import { leaf, many, maskUrl, one } from '../setting';
import { httpUrl, sizeBytes, wholeNumber } from '../values';
import type { ServerOptions } from '.';

const LIMIT = { takes: '<number>', roles: ['collector'], reloads: true } as const;

export const INTAKE_SETTINGS = {
  corsOrigin: many(leaf(origin), 'commas', {
    takes: '<origin>',
    meaning: 'lets web pages of this origin send spans, as in https://*.shop.example',
    roles: ['collector'],
  }),
  forward: one(httpUrl, {
    takes: '<url>',
    meaning: 'also sends what is stored to this OTLP HTTP endpoint',
    roles: ['collector'],
    mask: maskUrl,
  }),
  maxBodySize: one(sizeBytes('1KB', '256MB'), {
    ...LIMIT,
    takes: '<size>',
    meaning: 'of a request, as sent and once inflated',
    default: `${DEFAULT_LIMITS.maxBodyBytes / 1024 ** 2}MB`,
  }),
  maxAttributes: one(wholeNumber(1, 100_000), {
    ...LIMIT,
    meaning: 'of a span; also of its events and links',
    default: String(DEFAULT_LIMITS.maxAttributes),
  }),
  maxValueLength: one(wholeNumber(16, 2 ** 26), {
    ...LIMIT,
    meaning: 'characters in a value',
    default: String(DEFAULT_LIMITS.maxValueLength),
  }),
  maxNesting: one(wholeNumber(0, MAX_NESTING), {
    ...LIMIT,
    meaning: 'depth of arrays and maps in a value',
    default: String(DEFAULT_LIMITS.maxNesting),
  }),
};

export function limitsOf(options: ServerOptions): Limits {
  const { maxBodySize, maxAttributes, maxValueLength, maxNesting } = options;
  return { maxBodyBytes: maxBodySize, maxAttributes, maxValueLength, maxNesting };
}

function origin(value: string): string {
  const pattern = value.replace(/\/$/, '');
  if (isOriginPattern(pattern)) return pattern;
  throw new InvalidArgumentError(
    'It must be like https://shop.example or https://*.shop.example, or be *.',
  );
}
