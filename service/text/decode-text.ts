import { isUtf8 } from 'node:buffer';

/**
 * The text of a file that a person saved: UTF-8 or UTF-16, with or without a byte-order mark, and
 * with any line ending, which comes out as `\n`. A legacy code page cannot be told from another, so
 * it throws an error that names the line.
 */
export function decodeText(bytes: Buffer): string {
  return decode(bytes)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (ending) => (ending.endsWith('\n') ? '\n' : '\n'.repeat(ending.length)));
}

function decode(bytes: Buffer): string {
  const head = bytes.toString('hex', 0, 4);
  if (head === 'fffe0000' || head === '0000feff') {
    throw new Error('it is in UTF-32. Save it as UTF-8');
  }
  // With no mark, the zero half of a first character in ASCII gives UTF-16 away.
  const isLittleEndian = head.startsWith('fffe') || bytes[1] === 0;
  const isBigEndian = head.startsWith('feff') || bytes[0] === 0;
  if (isLittleEndian || isBigEndian) {
    if (bytes.length % 2 === 1) throw new Error('its UTF-16 is cut short. Save it as UTF-8');
    return (isLittleEndian ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  const line = 1 + lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
  throw new Error(`line ${line} is not UTF-8. Save the file as UTF-8`);
}
