import { clipped } from '../../proto/attribute-text';
import { exceptionOf } from '../../proto/failure';
import type { Span } from '../../proto/span';
import { appFramesOf, type Frame } from '../../proto/stack-frames';

const FRAME_COUNT = 3;

/**
 * What failures of one kind have in common, whatever their data and whichever release threw them.
 * Any part may be empty.
 */
export interface ErrorSignature {
  readonly type: string;
  /** With `?` for its ids and numbers. */
  readonly message: string;
  /** The app's own, innermost first, such as `charge (payments.js)`. Line numbers would change with each release. */
  readonly frames: readonly string[];
}

/** One text for a span's signature. It is stored, and is never empty. */
export function signatureTextOf(span: Span): string {
  const { type = '', message = '', stack } = exceptionOf(span);
  const frames = stack === undefined ? [] : appFramesOf(stack, FRAME_COUNT).map(describeFrame);
  return [type, messageShapeOf(message), ...new Set(frames)].join('\n');
}

export function parseSignature(text: string): ErrorSignature {
  const [type, message = '', ...frames] = text.split('\n');
  return { type, message, frames };
}

/** These words come before the name of a part of the program, where other quotations hold its data. */
const BEFORE_NAME =
  /\b(?:reading|setting|property|relation|column|table|constraint|module|field|function|method|argument) $/i;
/** A status is what tells two such messages apart. */
const BEFORE_STATUS = /\b(?:HTTP|status|status code|exit code|with code)\W{1,2}$/i;
/** A quoted text, or a word. An apostrophe within a word starts no quotation. */
const PART = /(?<!\w)(?:'[^']*'|"[^"]*")|-?\w(?:[\w.@+-]*\w)?/g;

/** What messages that say the same of different data have in common: `bad amount 17` and `bad amount 4`. */
export function messageShapeOf(message: string): string {
  const shape = message.replace(PART, (part: string, at: number) => {
    const isQuoted = part[0] === "'" || part[0] === '"';
    if (!isQuoted && !isVariable(part)) return part;
    const before = message.slice(Math.max(0, at - 16), at);
    const stays = isQuoted
      ? BEFORE_NAME.test(before) && !isVariable(part)
      : /^\d{1,3}$/.test(part) && BEFORE_STATUS.test(before);
    return stays ? part : '?';
  });
  return shape.replace(/\?(?:, ?\?)+/g, '?');
}

/** A number, an address, or an id, which may by chance have no digit. */
function isVariable(word: string): boolean {
  if (/[\d@]|(?<![a-z])[a-f]{8,}(?![a-z])/i.test(word)) return true;
  if (word.length < 12) return false;
  const id = word.slice(word.lastIndexOf('_') + 1);
  const capitals = id.replace(/[^A-Z]/g, '').length;
  return id.length >= 12 && capitals >= 0.28 * id.length && /[a-z]/.test(id);
}

function describeFrame(frame: Frame): string {
  // A folder may be named after the release, and a bundle after its hash.
  const path = frame.file.replace(/\?.*/, '').split(/[\\/]/);
  const isCommon = /^(?:index|route|page|__init__)\./.test(path[path.length - 1]);
  const file = path
    .slice(isCommon ? -2 : -1)
    .join('/')
    .replace(/[^/.-]+/g, (part) => (/^\d+$|\d.*\d|^(?=.*\d).{8}$/.test(part) ? '?' : part));
  const name = frame.function.replace(/^Object\.|^<anonymous>$| \[as .*/g, '');
  return clipped(name && name !== '<anonymous>' ? `${name} (${file})` : file);
}
