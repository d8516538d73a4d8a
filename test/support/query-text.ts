import fc from 'fast-check';

const PIECES = [
  ...'()=<>!*"\'\\ \n,|&:-~{}“”’≥ a1\ud800\0',
  ...[
    'service',
    'duration',
    'error',
    'trace.id',
    'trace.has(',
    'or',
    'NOT',
    '&&',
    '5ms',
    'true',
    'u00',
    '{a}',
    'a=',
    '=~',
    '!~',
    '>>',
  ],
];

/** Mostly what means something to the query language, in any order. */
export const queryLikeText = fc.string({
  unit: fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...PIECES) },
    { weight: 1, arbitrary: fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }) },
  ),
});
