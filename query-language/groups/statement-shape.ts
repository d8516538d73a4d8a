import { clipped } from '../../proto/attribute-text';
import { sqlShapeOf } from './sql-shape';

/** Only this much of a statement is read, and its shape is cut at the second length. */
const MAX_STATEMENT_LENGTH = 16_384;
const MAX_SHAPE_LENGTH = 2000;

const KEY_VALUE_SYSTEM = /^(?:redis|valkey|memcached)$/i;
/** In these, double quotes hold a text and not a name. */
const DOUBLE_QUOTING_SYSTEM = /^(?:mysql2?|mariadb|neo4j)$/i;
/** JSON, or a call in MongoDB's shell: `db.users.find({…})`, `users.find({…})` or `find {…}`. */
const DOCUMENT = /^\s*(?:[\w.]+[( ])?\s*(?:\{\s*(?:["'}]|[\w$]+\s*:)|\[\s*\{)/;

/**
 * What statements that do the same thing to different data have in common. Literals and parameters
 * become `?`, lists of them become one, and comments go. The shape is stored.
 *
 *     SELECT * FROM t WHERE id IN (7, 8) AND name = $1     SELECT * FROM t WHERE id IN (?) AND name = ?
 *     {"find":"users","filter":{"age":{"$gt":30}}}         {"find":"users","filter":{"age":{"$gt":?}}}
 *     SET cart:41 {"items":2} EX 60                        SET cart:? ?
 *
 * @param system as in `db.system.name`, or empty
 */
export function statementShapeOf(statement: string, system = ''): string {
  const text = statement.slice(0, MAX_STATEMENT_LENGTH);
  let shape: string;
  if (KEY_VALUE_SYSTEM.test(system)) shape = commandShapeOf(text);
  else if (DOCUMENT.test(text)) shape = documentShapeOf(text);
  else shape = sqlShapeOf(text, DOUBLE_QUOTING_SYSTEM.test(system));
  return clipped(shape, MAX_SHAPE_LENGTH);
}

/** What is left of a shape without its style, so that `id=?` and `ID = ?` are one statement. */
export function essenceOf(shape: string): string {
  return shape
    .toLowerCase()
    .replace(/["`]/g, '')
    .replace(/ (?=\W)|(?<=\W) /g, '');
}

/** A command, the first word of its key, and any other word of the key that has no digit and is not its last. */
function commandShapeOf(text: string): string {
  const [command = '', key, value] = text.trim().split(/\s+/, 3);
  if (key === undefined) return command;
  const parts = key.split(':', 8);
  const isName = (part: string, at: number): boolean =>
    at < parts.length - 1 && /^[a-z_.-]{1,32}$/i.test(part);
  const keyShape = parts.map((part, at) => (isName(part, at) ? part : '?')).join(':');
  return `${command} ${keyShape}${value === undefined || keyShape === '?' ? '' : ' ?'}`;
}

/** A text with the colon that makes it a key, a number, or a constant. */
const DOCUMENT_TOKEN =
  /("(?:[^"\\]|\\.)*(?:"|\\?$)|'(?:[^'\\]|\\.)*(?:'|\\?$))(\s*:)?|(?<![\w$.])(?:-?\d[\w.+-]*|true\b|false\b)/gs;
/** The value of one of these keys says what is done, and to which collection. */
const BEFORE_NAME =
  /"(?:find|insert|update|delete|aggregate|count|distinct|findAndModify|collection|from|\$db)"\s*:\s*$/;
const REPEATED_DOCUMENT = /(\{[^{}]*\})(?:, ?\1)+/g;

function documentShapeOf(text: string): string {
  const shape = text.replace(
    DOCUMENT_TOKEN,
    (token: string, quoted: string | undefined, colon: string | undefined, at: number) =>
      colon || (quoted && BEFORE_NAME.test(text.slice(Math.max(0, at - 20), at))) ? token : '?',
  );
  return shape
    .replace(/\s+/g, ' ')
    .replace(/\?(?: ?, ?\?)+/g, '?')
    .replace(REPEATED_DOCUMENT, '$1')
    .trim();
}
