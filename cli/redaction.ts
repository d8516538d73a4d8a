import { setFlagsFromString } from 'node:v8';
import { Redactor } from '../proto/redactor';
import type { Span } from '../proto/span';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';

/** Redacts by the rules in force. */
export function redactionOf(settings: LiveSettings): (spans: readonly Span[]) => void {
  let redactor = redactorOf(settings.current);
  settings.onChange(['redactKey', 'redactPattern', 'redactHeaders'], (options) => {
    redactor = redactorOf(options);
  });
  return (spans) => redactor.redact(spans);
}

function redactorOf({ redactKey, redactPattern, redactHeaders }: ServerOptions): Redactor {
  // The operator's pattern meets a stranger's text. With this, most take linear time on any.
  if (redactPattern.length > 0) {
    setFlagsFromString('--enable-experimental-regexp-engine-on-excessive-backtracks');
  }
  const patterns = redactPattern.map((pattern) => new RegExp(pattern));
  return new Redactor({ keys: redactKey, patterns, headers: redactHeaders });
}
