import { Gauge } from 'prom-client';
import type { Closable } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import type { Telemetry } from '../../service/telemetry';
import { readText, watchTextFile } from '../../service/text-file';
import { parseRules } from './parse-rules';
import { FALLBACK_PROBABILITY, type Rules } from './rules';

const GAUGE = 'spanline_sampling_file_valid';
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_LOGGED_WARNINGS = 20;

interface RulesFile {
  readonly path: string;
  /** Whether adaptive mode looks after the services that the file leaves out. */
  readonly isAdaptive: boolean;
  onRules(rules: Rules): void;
}

/** Passes the file's rules to `onRules` now, and again after each good edit. */
export async function followRulesFile(
  { log, metrics }: Telemetry,
  { path: file, isAdaptive, onRules }: RulesFile,
): Promise<Closable> {
  const isValid = new Gauge({
    name: GAUGE,
    help: '1 if the sampling file is in force, 0 if it is bad and its last good rules are.',
    registers: [],
  });
  let isReload = false;

  function take(text: string): void {
    const { rules, warnings } = parseRules(text);
    if (!rules.byDefault.base && !isAdaptive) {
      warnings.push(
        `default_strategy gives no type and param, so the default probability is ${FALLBACK_PROBABILITY}`,
      );
    }
    for (const warning of warnings.slice(0, MAX_LOGGED_WARNINGS)) {
      log.warn({ file }, `In the sampling file, ${warning}`);
    }
    const more = warnings.length - MAX_LOGGED_WARNINGS;
    if (more > 0) log.warn({ file }, `The sampling file has ${more} more warnings`);
    onRules(rules);
    isValid.set(1);
    if (isReload) log.info({ file, services: rules.byService.size }, 'Reloaded the sampling file');
    isReload = true;
  }

  function onError(reason: string): void {
    isValid.set(0);
    log.error(
      { file, reason },
      'The sampling file cannot be used, so its last valid rules stay in use',
    );
  }

  const watcher = await watchTextFile(file, { maxBytes: MAX_FILE_BYTES, take, onError }).catch(
    (error: Error) => refuse(file, error),
  );
  metrics.registerMetric(isValid);
  return {
    close() {
      metrics.removeSingleMetric(GAUGE);
      return watcher.close();
    },
  };
}

/** Rejects if `followRulesFile` would. */
export async function checkRulesFile(file: string): Promise<void> {
  await readText(file, MAX_FILE_BYTES)
    .then(parseRules)
    .catch((error: Error) => refuse(file, error));
}

function refuse(file: string, { message }: Error): never {
  throw new StartupError(`The sampling file ${file} cannot be used: ${message}.`);
}
