/** In a file, the settings that begin with one of these stand in a table of that name. */
export const GROUPS = 'audit auth consul cors log mcp queue redact sampling tail tls'.split(' ');

/** `logLevel` is `log.level` in a file and after `-o`. */
export function keyOf(name: string): string {
  // A key cannot be both a value and a table.
  if (name === 'queue') return 'queue.servers';
  const [, first, initial, rest] = /^([a-z]+)([A-Z])(.*)$/.exec(name) ?? [];
  return GROUPS.includes(first) ? `${first}.${initial.toLowerCase()}${rest}` : name;
}

/** `logLevel` is `--log-level`. */
export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

/** `logLevel` is `SPANLINE_LOG_LEVEL`. */
export function variableOf(name: string): string {
  return `SPANLINE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}
