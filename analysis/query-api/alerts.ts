export const ALERT_FORMATS = ['json', 'slack', 'alertmanager'] as const;
export type AlertFormat = (typeof ALERT_FORMATS)[number];

/** No part of it holds a webhook's address or headers. */
export interface AlertsAnswer extends AlertStatus {
  readonly rules: readonly RuleStatus[];
  readonly notes: readonly string[];
}

/** What the Status page shows of alerts. */
export interface AlertStatus {
  /** Why the state cannot be read or saved. Meanwhile no alert fires or ends. */
  readonly problem?: string;
  readonly pendingMessages: number;
  /** Of the last day, the latest first. One that a retry has made good is left out. */
  readonly failures: readonly DeliveryFailure[];
}

export interface DeliveryFailure {
  readonly messageId: string;
  readonly rule: string;
  readonly atUs: number;
  readonly reason: string;
  readonly attempts: number;
  /** It will not be tried again. */
  readonly isDropped: boolean;
}

/** A rule as it was written, without its secrets. */
export interface RuleDescription {
  readonly name: string;
  readonly query: string;
  readonly environment?: string;
  readonly when: string;
  readonly overMinutes: number;
  readonly format: AlertFormat;
}

export interface RuleStatus extends RuleDescription {
  /** A rule that fires stays so while its checks fail, which `summary` then says. */
  readonly state: 'ok' | 'firing' | 'unknown';
  /** What the latest check found. */
  readonly summary: string;
  readonly checkedUs?: number;
  /** The traces behind the summary. */
  readonly traces?: AlertTraces;
  readonly notes: readonly string[];
  /** At most one for a threshold, and one for each new error or regression. */
  readonly alerts: readonly Alert[];
}

/** A search that finds the traces behind a figure. */
export interface AlertTraces {
  readonly query: string;
  readonly environment?: string;
  readonly startUs: number;
  readonly endUs: number;
}

export interface Figure {
  /** Null where there was no span to take it from. */
  readonly value: number | null;
  readonly threshold: number;
  /** A share is from 0 to 1. */
  readonly unit: 'share' | 'us' | 'per_minute';
  readonly calls: number;
  readonly errors: number;
}

export interface Alert {
  /** The same from when it fires until it ends. */
  readonly id: string;
  /** The id of its error group or regression. */
  readonly subject?: string;
  readonly startedUs: number;
  readonly summary: string;
  readonly figure?: Figure;
  readonly traces?: AlertTraces;
  /** Explain's first cause, or why there is none. */
  readonly cause?: string;
  /** Trace ids. */
  readonly examples: readonly string[];
  readonly notes: readonly string[];
}

export interface TestAnswer {
  readonly rule: string;
  readonly delivered: boolean;
  readonly reason?: string;
}

export function describeWindow(minutes: number): string {
  return minutes % 60 === 0 ? `${minutes / 60}h` : `${minutes}m`;
}

/** Such as `p95 > 500ms over 5m, for service=checkout in production`. */
export function describeRule({ when, overMinutes, query, environment }: RuleDescription): string {
  const where = environment === undefined ? '' : ` in ${environment}`;
  return `${when} over ${describeWindow(overMinutes)}, for ${query || 'all spans'}${where}`;
}

export function describeFailure({ reason, attempts, isDropped }: DeliveryFailure): string {
  const tries = attempts === 1 ? '1 attempt' : `${attempts} attempts`;
  return `${reason} ${isDropped ? `Dropped after ${tries}.` : `${tries} failed so far, and it will be tried again.`}`;
}
