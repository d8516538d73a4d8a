import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeText } from './text-file';

const ENCODERS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, 'utf16le'),
  (text: string) => Buffer.from(text, 'utf16le').swap16(),
];

it('reads the same text in any encoding, with any mark and line ending', () => {
  const lines = fc.array(fc.string({ unit: 'grapheme' })).map((rest) => ['{', ...rest]);
  const forms = [fc.constantFrom('', '\ufeff'), fc.constantFrom('\n', '\r\n', '\r')] as const;
  fc.assert(
    fc.property(lines, ...forms, fc.constantFrom(...ENCODERS), (given, mark, ending, encode) => {
      expect(decodeText(encode(mark + given.join(ending)))).toBe(given.join('\n'));
    }),
  );
});

it.each([
  [Buffer.from('one\ncafé\n', 'latin1'), 'line 2 is not UTF-8'],
  [Buffer.from('fffe7b', 'hex'), 'cut short'],
  [Buffer.from('fffe00007b000000', 'hex'), 'UTF-32'],
])('does not guess at what it cannot read (%#)', (bytes, message) => {
  expect(() => decodeText(bytes)).toThrow(message);
});
