import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';
import type { EnvironmentsAnswer } from '../../../analysis/query-api/answers';
import { NO_ENVIRONMENT } from '../../../proto/deployment';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { navigateToEnvironment, useHistoryEntry } from './history';

const REFRESH_MS = 60_000;

/**
 * The environment that is chosen in the header, or undefined for all. A page puts it in the key and the
 * parameters of its requests. Its links keep it by themselves.
 */
export function useEnvironment(): string | undefined {
  return useHistoryEntry().parameters.get('environment') || undefined;
}

/** Shows nothing while there is nothing to choose. */
export function EnvironmentPicker(): JSX.Element | null {
  const chosen = useEnvironment();
  const { value } = useRequest(
    '',
    (signal) => getJson<EnvironmentsAnswer>('environments', {}, signal),
    () => REFRESH_MS,
  );
  const known = value?.environments.map(({ name }) => name) ?? [];
  if (known.length < 2 && !chosen) return null;
  // A link may name one that the list lacks.
  const names = [...new Set(known.concat(chosen ?? []))].sort((a, b) => a.localeCompare(b));
  return (
    <select
      class={chosen ? 'environment chosen' : 'environment'}
      aria-label="Environment"
      value={chosen ?? ''}
      onChange={(event) => navigateToEnvironment(event.currentTarget.value)}
    >
      <option value="">All environments</option>
      {names.map((name) => (
        <option key={name} value={name}>
          {name === NO_ENVIRONMENT ? 'No environment' : clipped(name)}
        </option>
      ))}
    </select>
  );
}
