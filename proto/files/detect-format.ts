import { RequestTag } from '../otlp/protobuf-schema';
import { FileError } from './span-consumer';

export type FileFormat =
  'gzip' | 'utf-8' | 'utf-16le' | 'utf-16be' | 'protobuf' | 'framed-protobuf';

/** Enough of a protobuf file to get past its first string, to bytes that text cannot contain. */
export const HEAD_BYTES = 1024;

/** Magic numbers, matched against a file's first bytes in hex. */
const SIGNATURES: [RegExp, FileFormat][] = [
  [/^1f8b/, 'gzip'],
  [/^efbbbf/, 'utf-8'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  // A length under 16 MiB, and then a request or nothing.
  [/^(00.{6}0a|00000000)/, 'framed-protobuf'],
];
const UNSUPPORTED: [RegExp, string][] = [
  [/^(fffe0000|0000feff|(.{2}000000){2}|(000000.{2}){2})/, 'it is UTF-32. Save it as UTF-8'],
  [/^(.{8})?28b52ffd/, 'it is compressed with zstd. Only gzip can be read'],
  [/^(504b0304|425a68|fd377a585a)/, 'it is a zip, bzip2 or xz file. Unpack it first'],
];

/** It is JavaScript's notation, with `[Object]` in place of whatever is nested deeply. */
const NODE_CONSOLE_SPAN = /^\s*\{\s+(?:resource: \{|traceId: ')/;

/** Detects a file's format from its first bytes. */
export function detectFormat(head: Buffer): FileFormat {
  const digits = head.toString('hex', 0, 8);
  const unsupported = UNSUPPORTED.find(([pattern]) => pattern.test(digits));
  if (unsupported && !digits.startsWith('00000000')) throw new FileError(unsupported[1]);
  const known = SIGNATURES.find(([pattern]) => pattern.test(digits));
  if (known) return known[1];
  for (const encoding of ['utf-16le', 'utf-16be'] as const) {
    if (/^[ \t\r\n]*[[{]/.test(new TextDecoder(encoding).decode(head))) return encoding;
  }
  // A request starts with the same byte as a blank line, and its length may look like a bracket.
  const isText = !/[^\P{Cc}\t\r\n\x7f-\x9f]/u.test(head.toString('latin1'));
  if (NODE_CONSOLE_SPAN.test(head.toString('latin1'))) {
    throw new FileError(
      "it is the output of Node's ConsoleSpanExporter, which is not JSON and leaves values out. Use an OTLP exporter instead",
    );
  }
  if (isText) return 'utf-8';
  if (head[0] === RequestTag.ResourceSpans) return 'protobuf';
  if (/^\s*[[{]/.test(head.toString('latin1'))) return 'utf-8';
  if (head[4] === RequestTag.ResourceSpans) return 'framed-protobuf';
  throw new FileError('it is neither JSON nor OTLP protobuf', 'byte 0');
}
