import { createHash } from 'node:crypto';
import type { RuleDescription } from '../../analysis/query-api/alerts';
import { parseGoDurationUs } from '../../query-language/go-duration';

export const PERCENTILES = { p50: 0.5, p95: 0.95, p99: 0.99 } as const;

export type Threshold =
  | { readonly type: 'error_rate'; readonly share: number }
  | { readonly type: 'latency'; readonly percentile: keyof typeof PERCENTILES; readonly us: number }
  | { readonly type: 'rate'; readonly isBelow: boolean; readonly perMinute: number };

/** A rule's `when`. */
export type Trigger = Threshold | { readonly type: 'new_error' } | { readonly type: 'regression' };

export interface Rule extends RuleDescription {
  readonly trigger: Trigger;
  readonly labels: Readonly<Record<string, string>>;
  /** These two are secrets. They stay in this process, and are never stored or shown. */
  readonly webhook: URL;
  readonly headers: Readonly<Record<string, string>>;
}

export interface AlertSettings {
  readonly rules: readonly Rule[];
  readonly intervalMs: number;
  /** How long a span may take to be counted. A window ends at least this long ago. */
  readonly delayMs: number;
  /** Where readers of a message reach the web app, with no slash at its end. */
  readonly publicUrl: string;
}

const MINUTES: Record<string, number> = { s: 1 / 60, m: 1, h: 60 };

/** Undefined unless it is a trigger that can be met. */
export function parseTrigger(text: string): Trigger | undefined {
  const word = text.trim();
  if (word === 'new_error' || word === 'regression') return { type: word };
  const [, figure, sign, value = ''] = /^(\w+) *([<>]) *(\S.*)$/.exec(word) ?? [];
  const [, digits, unit = ''] = /^(\d{1,9}(?:\.\d{1,9})?) ?(%|\/ ?[smh])$/.exec(value) ?? [];
  const number = Number(digits);
  if (figure === 'rate' && unit.startsWith('/') && number > 0) {
    return { type: 'rate', isBelow: sign === '<', perMinute: number / MINUTES[unit.slice(-1)] };
  }
  if (sign !== '>') return undefined;
  if (figure === 'error_rate' && unit === '%' && number < 100) {
    return { type: figure, share: number / 100 };
  }
  const us = Math.round(parseGoDurationUs(value) ?? 0);
  if (!Object.hasOwn(PERCENTILES, figure) || us < 1 || !Number.isSafeInteger(us + 1)) {
    return undefined;
  }
  return { type: 'latency', percentile: figure as keyof typeof PERCENTILES, us };
}

export function descriptionOf(rule: RuleDescription): RuleDescription {
  const { name, query, environment, when, overMinutes, format } = rule;
  return { name, query, environment, when, overMinutes, format };
}

export function digestOf(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 20);
}

/** Stands for a webhook in the store. New headers or credentials leave it the same. */
export function destinationOf({ webhook, format }: Rule): string {
  return digestOf(webhook.origin, webhook.pathname, webhook.search, format);
}

/** A rule whose fingerprint changes is another rule: its alerts end, and it starts afresh. */
export function fingerprintOf(rule: Rule): string {
  const { name, query, environment, trigger, overMinutes, labels } = rule;
  const sorted = Object.entries(labels).sort();
  return digestOf(name, query, environment, trigger, overMinutes, sorted, destinationOf(rule));
}
