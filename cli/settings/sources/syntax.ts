import type { Raw } from '../setting';

// The parsers are loaded when first needed. Their own messages quote the line, which may hold a
// secret, so the errors here give its number.

/** JSON too. A scalar is kept as it was typed: the token 007 is not the number 7. */
export function parseYaml(text: string): Raw | undefined {
  const { parseDocument, visit } = require('yaml') as typeof import('yaml');
  const document = parseDocument(text, { merge: true, logLevel: 'error' });
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const { line, col } = problem.linePos?.[0] ?? { line: 1, col: 1 };
    const isNoPair = problem.code === 'MULTILINE_IMPLICIT_KEY';
    const what = isNoPair ? 'no "key: value"' : problem.code.toLowerCase().replaceAll('_', ' ');
    throw new Error(`line ${line}, column ${col} has a syntax error (${what})`);
  }
  visit(document, {
    Scalar(_key, scalar) {
      if (['number', 'boolean'].includes(typeof scalar.value)) scalar.value = scalar.source;
    },
    Alias(_key, alias) {
      if (!alias.resolve(document)) throw new Error('a value that begins with * needs quotes');
    },
  });
  return rawOf(document.toJS());
}

export function parseToml(text: string): Raw | undefined {
  const { parse, TomlError } = require('smol-toml') as typeof import('smol-toml');
  try {
    return rawOf(parse(text, { integersAsBigInt: true }));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const what = error.message.split('\n')[0].replace('Invalid TOML document: ', '');
    throw new Error(`line ${error.line}, column ${error.column} has a syntax error (${what})`);
  }
}

const MAX_DEPTH = 10;

/** A null is the same as no value. */
function rawOf(value: unknown, depth = 0): Raw | undefined {
  if (value === null || value === undefined) return undefined;
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== 'object') return String(value);
  if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return value.map((item) => rawOf(item, depth + 1) ?? '');
  const fields = Object.entries(value).map(([key, field]) => [key, rawOf(field, depth + 1)]);
  return Object.fromEntries(fields.filter(([, field]) => field !== undefined));
}
