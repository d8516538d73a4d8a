import type { Role, Setting, ValuesOf } from '../setting';
import { ACCESS_SETTINGS } from './access';
import { ALERT_SETTINGS } from './alerts';
import { CONSUL_SETTINGS } from './consul';
import { checkDelivery, DELIVERY_SETTINGS } from './delivery';
import { INTAKE_SETTINGS, REDACTION_SETTINGS } from './intake';
import { PROCESS_SETTINGS } from './process';
import { MCP_SETTINGS, QUERY_SETTINGS } from './query';
import { checkQueue, QUEUE_SETTINGS, requireQueue } from './queue';
import { checkTailSampling, SAMPLING_SETTINGS } from './sampling';
import { checkStore, STORE_SETTINGS, storeLimitsOf } from './store';
import { TLS_SETTINGS } from './tls';

/** Every setting. The flags, the variables, the keys of a file and the reference come from here. */
export const SECTIONS = {
  Process: PROCESS_SETTINGS,
  Access: ACCESS_SETTINGS,
  TLS: TLS_SETTINGS,
  Store: STORE_SETTINGS,
  Queue: QUEUE_SETTINGS,
  Intake: INTAKE_SETTINGS,
  Delivery: DELIVERY_SETTINGS,
  Redaction: REDACTION_SETTINGS,
  Consul: CONSUL_SETTINGS,
  Sampling: SAMPLING_SETTINGS,
  Queries: QUERY_SETTINGS,
  Alerts: ALERT_SETTINGS,
  MCP: MCP_SETTINGS,
};

/** What several settings must meet together, in a process with that role. Each may throw. */
export const CHECKS: readonly [
  Role,
  (options: ServerOptions, roles: readonly Role[]) => unknown,
][] = [
  ['collector', checkStore],
  ['ingester', checkStore],
  ['query', checkStore],
  ['collector', storeLimitsOf],
  ['ingester', storeLimitsOf],
  ['collector', checkQueue],
  ['ingester', requireQueue],
  ['collector', checkTailSampling],
  ['standalone agent', checkDelivery],
];

type Merged<Union> = (Union extends unknown ? (each: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;
type Schema = Merged<(typeof SECTIONS)[keyof typeof SECTIONS]>;

export type Name = keyof Schema;

export type ServerOptions = ValuesOf<Schema>;

export const SETTINGS: Record<Name, Setting> = Object.assign({}, ...Object.values(SECTIONS));
export const NAMES = Object.keys(SETTINGS) as Name[];

/** Its name, and its alias if it has one. */
export function allNamesOf(name: Name): string[] {
  const { alias } = SETTINGS[name];
  return alias ? [alias, name] : [name];
}

export function namesFor(roles: readonly Role[]): Name[] {
  return NAMES.filter((name) => SETTINGS[name].roles?.some((role) => roles.includes(role)) ?? true);
}
