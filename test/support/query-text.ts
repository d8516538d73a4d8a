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

/** Mostly what means something in a regular expression, in any order. */
export const regexLikeText = fc.string({
  unit: fc.constantFrom(
    ...'ab..**+?||()[]^$-{}\n\0éK😀',
    ...['abc', 'ABC', '(abc)', '(?:abc|b)', '(abc)?', '(?i)', '(?i:abc)', '(?-s)', '(?m)', '(?U)'],
    ...['{2}', '{0}', '{0,2}', '{,2}', '[a-c]', '[^a]', '[]a]', '[[:alpha:]]', '(?P<abc>b)'],
    ...String.raw`\d \w \W \s \b \B \. \\ \n \A \z \x61 \x{e9} \0 \141 \pL \p{Greek} \PN \Qa.c\E \Q(|\E`.split(
      ' ',
    ),
  ),
  maxLength: 6,
});
