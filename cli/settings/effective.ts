import { type Entries, optionsOf } from './entries';
import { CHECKS, namesFor } from './schema';
import type { Role } from './setting';

/**
 * What counts in a process with these roles: one file may serve all parts, and each passes over
 * the settings of the others. Throws if the settings do not go together.
 */
export function effectiveEntries(all: Entries, roles: readonly Role[]): Entries {
  const names = namesFor(roles).filter((name) => all[name]);
  const entries = Object.fromEntries(names.map((name) => [name, all[name]]));
  const options = optionsOf(entries);
  for (const [role, check] of CHECKS) if (roles.includes(role)) check(options, roles);
  return entries;
}
