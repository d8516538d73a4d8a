import { asPlainText } from '../../../service/text/plain-text';
import { type Entries, entryOf, fault } from '../entries';
import { variableOf } from '../names';
import { NAMES, type Name, SETTINGS } from '../schema';
import { suggestion } from '../suggestion';

export type Environment = Readonly<Record<string, string | undefined>>;

/** Those of the commands that ask a server. */
const OF_CLIENTS = /^SPANLINE_(URL|TOKEN|CA|CERT|KEY)(_FILE)?$/;
/** What Kubernetes sets in every pod, for a Service whose name begins with "spanline". */
const OF_KUBERNETES = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_\w+)?)$/;

/**
 * An empty variable is no value, as Compose makes one of `${UNSET}`. But an empty secret is an
 * error: it would leave a server open.
 */
export function environmentEntries(env: Environment): Entries {
  const entries: Entries = {};
  for (const name of NAMES) {
    const variable = variableOf(name);
    const value = env[variable]?.trim();
    if (value === undefined || (value === '' && !SETTINGS[name].isSecret)) continue;
    entries[name] = entryOf(name, value, variable);
  }
  return entries;
}

export function secretFiles(env: Environment): { name: Name; variable: string; path: string }[] {
  return NAMES.flatMap((name) => {
    const variable = `${variableOf(name)}_FILE`;
    const path = env[variable]?.trim();
    if (path === '' && SETTINGS[name].isSecret) throw fault(variable, 'It must name a file.');
    return path ? [{ name, variable, path }] : [];
  });
}

/** These are not errors, since other programs share the environment. */
export function strayVariables(env: Environment): string[] {
  const known = NAMES.map(variableOf).flatMap((variable) => [variable, `${variable}_FILE`]);
  return Object.keys(env)
    .filter((each) => each.startsWith('SPANLINE_') && !known.includes(each))
    .filter((each) => !OF_CLIENTS.test(each) && !OF_KUBERNETES.test(each))
    .map((each) => asPlainText(`The variable ${each} is no setting.${suggestion(each, known)}`));
}
