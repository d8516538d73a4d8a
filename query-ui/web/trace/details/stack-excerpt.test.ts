import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stackExcerpt } from './stack-excerpt';

const times = (length: number, line: (at: number) => string) =>
  Array.from({ length }, (_, at) => line(at)).join('');
const shown = (text: string, wholeLength?: number) =>
  stackExcerpt(text, wholeLength).passages.reduce((all, passage) => all + passage.text, '');

const frames = (indent: string) => times(40, (at) => `${indent}at java.lib.f${at}(F.java:1)\n`);
const pythonFrames = (indent: string) =>
  times(40, (at) => `${indent}File "/site-packages/m.py", line ${at}\n${indent}  f${at}()\n`);
const HEADING = 'Traceback (most recent call last):\n';

/** Each has the lines to keep at its odd positions. */
const STACKS: Record<string, string[]> = {
  Java: [
    '',
    'a.Failure: outer\n',
    frames('\t'),
    '\tSuppressed: a.Closing\n',
    frames('\t\t'),
    'Caused by: a.Refused: inner\n',
    frames('\t'),
    '\tat shop.Pay.charge(Pay.java:9)\n',
    frames('\t'),
  ],
  Node: ['Error: outer\n', '', frames('    '), '  [cause]: Declined: inner\n', frames('      ')],
  '.NET': ['System.Exception: outer\n', '', frames('   '), ' ---> Shop.Declined\n', frames('   ')],
  Python: [
    HEADING + pythonFrames('  '),
    '  File "/app/pay.py", line 3\n    charge()\n',
    pythonFrames('  '),
    '  File "/site-packages/bank.py", line 7\n    raise Declined\n    ^^^^^\nbank.Declined: card\n',
    `\nDuring handling of the above exception, another exception occurred:\n\n${HEADING}`,
    '',
    pythonFrames('  '),
    'KeyboardInterrupt\n',
  ],
  'a Python exception group': [
    `  + Exception Group ${HEADING}${pythonFrames('  |   ')}`,
    '    | ValueError: first\n',
    pythonFrames('    |   '),
    '    | TypeError: second\n',
    pythonFrames('    |   '),
  ],
};

test.each(Object.keys(STACKS))('keeps every error of %s, and folds the frames between', (name) => {
  const parts = STACKS[name];
  const excerpt = shown(parts.join(''));
  for (const telling of parts.filter((_, at) => at % 2 === 1)) expect(excerpt).toContain(telling);
  expect(excerpt).not.toContain('f20');
});

test('leaves a short stack whole', () => {
  const stack = `Error: no\n${times(10, (at) => `    at f${at} (/app/a.js:1:1)\n`)}`;
  expect(stackExcerpt(stack)).toEqual({
    passages: [{ skippedLineCount: 0, text: stack }],
    leftCount: 0,
  });
});

test('stays small for any chain or line, and still has the last error', () => {
  const chain = times(20_000, (at) => `Caused by: E${at}: ${'x'.repeat(at % 999)}\n\tat f\n`);
  for (const text of [chain, `${' '.repeat(1e6)}x\nCaused by: E19999:`]) {
    expect(shown(text).length).toBeLessThan(20_000);
    expect(shown(text)).toContain('E19999:');
  }
});

test('counts what it leaves out, until all is shown', () => {
  const unit = fc.constantFrom('\n', '\n  at f', '\nCaused by: x', HEADING, '  File "a"\n', '\r\n');
  fc.assert(
    fc.property(fc.string({ unit, size: 'large' }), fc.nat(300), (text, wholeLength) => {
      const { leftCount } = stackExcerpt(text, wholeLength);
      expect(shown(text, wholeLength).length + leftCount).toBe(text.length);
      expect(shown(text, text.length)).toBe(text);
    }),
  );
});
