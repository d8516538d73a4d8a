import { InvalidArgumentError } from 'commander';
import { leaf, many, one } from '../setting';
import { text, yesOrNo } from '../values';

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
