import { InvalidArgumentError } from 'commander';
import { MAX_NESTING } from '../../../proto/span';
import { DEFAULT_LIMITS, type Limits } from '../../../proto/truncator';
import { isOriginPattern } from '../../../service/access/http-guards';
import { leaf, many, maskUrl, one, toggle, type ValuesOf } from '../setting';
import { httpUrl, sizeBytes, text, wholeNumber, yesOrNo } from '../values';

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
    meaning: 'the largest request, both as sent and once decompressed',
    default: `${DEFAULT_LIMITS.maxBodyBytes / 1024 ** 2}MB`,
  }),
  maxAttributes: one(wholeNumber(1, 100_000), {
    ...LIMIT,
    meaning: 'the most attributes, events or links of one span',
    default: String(DEFAULT_LIMITS.maxAttributes),
  }),
  maxValueLength: one(wholeNumber(16, 2 ** 26), {
    ...LIMIT,
    meaning: 'the most characters in a value',
    default: String(DEFAULT_LIMITS.maxValueLength),
  }),
  maxNesting: one(wholeNumber(0, MAX_NESTING), {
    ...LIMIT,
    meaning: 'the greatest depth of arrays and maps in a value',
    default: String(DEFAULT_LIMITS.maxNesting),
  }),
  spanMetrics: toggle({
    meaning: 'serves calls, errors and durations of each operation at /metrics/spans',
    roles: ['collector'],
    reloads: true,
  }),
  spanMetricsLimit: one(wholeNumber(4, 10_000), {
    ...LIMIT,
    meaning: 'the most operations there; the rest count as (others)',
    default: '1000',
  }),
};

type Options = ValuesOf<typeof INTAKE_SETTINGS>;

export function limitsOf(options: Options): Limits {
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

const REDACTING = { roles: ['collector', 'agent'], reloads: true } as const;

export const REDACTION_SETTINGS = {
  redactKey: many(leaf(text), 'commas', {
    ...REDACTING,
    takes: '<key>',
    meaning: 'masks the values of attributes with this key, in any case and with wildcards',
  }),
  redactPattern: many(leaf(pattern), 'single', {
    ...REDACTING,
    takes: '<regexp>',
    meaning: 'masks its matches in values, names and messages',
  }),
  redactHeaders: one(yesOrNo, {
    ...REDACTING,
    takes: '[boolean]',
    meaning: 'masks authorization and cookie headers',
    default: 'true',
  }),
};

function pattern(value: string): RegExp {
  const source = text(value).replace(/^\(\?i\)/, '');
  try {
    return new RegExp(source, source === value ? 'g' : 'gi');
  } catch (error) {
    const reason = (error as Error).message.split(': ').at(-1)?.toLowerCase();
    throw new InvalidArgumentError(`It must be a regular expression: ${reason}.`);
  }
}
