/** The values of a statement's `{name:Type}`: texts, numbers, and arrays of those, of any size. */
export type Parameters = Readonly<Record<string, unknown>>;

/**
 * The server takes 1,000 fields of 128 KiB each, counted before percent-decoding, and proxies take
 * far shorter URLs. The text of a statement, in the body, is limited only by a setting.
 */
const MAX_URL_BYTES = 4096;
const PLACEHOLDER = /\{(\w+):([\w()]+)\}/g;

/** Leaves the smallest values as parameters while they fit into a URL, and writes the rest as literals. */
export function fitIntoRequest(
  sql: string,
  parameters: Parameters = {},
): { sql: string; parameters: Parameters } {
  const used = new Set(Array.from(sql.matchAll(PLACEHOLDER), ([, name]) => name));
  const bySize = [...used]
    .filter((name) => name in parameters)
    .map((name) => ({ name, literal: literalOf(parameters[name]) }))
    .sort((a, b) => a.literal.length - b.literal.length);
  const inUrl: Record<string, unknown> = {};
  const literals = new Map<string, string>();
  let urlBytes = 0;
  for (const { name, literal } of bySize) {
    // Percent-encoding at most triples a byte.
    urlBytes += `&param_${name}=`.length + 3 * Buffer.byteLength(literal);
    if (urlBytes <= MAX_URL_BYTES) inUrl[name] = parameters[name];
    else literals.set(name, literal);
  }
  return {
    sql: sql.replace(PLACEHOLDER, (placeholder, name, type) =>
      literals.has(name) ? `CAST(${literals.get(name)}, '${type}')` : placeholder,
    ),
    parameters: inUrl,
  };
}

function literalOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literalOf)}]`;
  if (typeof value === 'number') return String(value);
  // Only printable ASCII without the quote and the backslash, and what is not ASCII, stay as they are.
  const escaped = String(value).replace(
    /[^ -&(-[\]-~\u0080-\uffff]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `'${escaped}'`;
}
