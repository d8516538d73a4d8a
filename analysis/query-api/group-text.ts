import type { ChartSeries, ChartsAnswer } from './answers';

/** Where a list cannot be empty, as in a URL, this asks for one series over all that matches. */
export const NO_KEYS = 'none';

/** The keys in the texts of `by`. Commas part them, unless they are in quotes. */
export function splitKeys(texts: readonly string[]): string[] {
  const keys = texts
    .flatMap((text) => text.match(/(?:"(?:\\.|[^"\\])*"?|[^,"])+/gs) ?? [])
    .map((key) => key.trim())
    .filter(Boolean);
  return keys.length === 1 && keys[0] === NO_KEYS ? [] : keys;
}

/** How a value of `group` is shown. */
export function groupValueText(value: string | null): string {
  return value === null ? '(not set)' : value || '(empty)';
}

export function groupName({ by }: Pick<ChartsAnswer, 'by'>, { group }: ChartSeries): string {
  return by.map((key) => groupValueText(group[key])).join(' · ') || 'All matching spans';
}

export const PERCENTILES_TEXT = 'Percentiles are within 2%.';

/** What every surface says of where the figures come from. */
export const SOURCE_TEXTS: Record<ChartsAnswer['source'], string> = {
  rollups: 'Counted as the spans arrived, including those that tail sampling dropped.',
  scan: 'Counted from the stored spans, so without those that sampling dropped.',
};
