import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseTrigger } from '../../../query-ui/alerts/rule';
import { checkoutRule } from '../../../test/support/alerts';
import { ALERT_SETTINGS } from './alerts';

const read = (...changes: object[]) =>
  ALERT_SETTINGS.alerts.read(changes.map((each) => checkoutRule('https://a.example/s3cret', each)));

it('reads any number in a threshold, however it is spaced', () => {
  const gap = fc.constantFrom('', ' ', '  ');
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 9999 }), gap, gap, (number, before, after) => {
      const parse = (figure: string, sign: string, value: string) =>
        parseTrigger(figure + before + sign + after + value);
      expect(parse('error_rate', '>', `${number / 100}%`)).toMatchObject({
        share: number / 100 / 100,
      });
      expect(parse('p99', '>', `${number}ms`)).toMatchObject({
        percentile: 'p99',
        us: number * 1000,
      });
      expect(parse('rate', '<', `${number}/h`)).toMatchObject({
        isBelow: true,
        perMinute: number / 60,
      });
      expect(parse('rate', '>', `${number}/m`)).toMatchObject({
        isBelow: false,
        perMinute: number,
      });
    }),
  );
});

it.each([
  ...['error_rate > 5', 'error_rate < 5%', 'error_rate > 100%', 'p95 > 500', 'p90 > 1s']
    .concat('rate < 0/m', 'rate > 5%', 'toString > 1s', 'new_errors')
    .map((when) => [{ when }, 'when: It must be like'] as const),
  [{ when: 'rate < 1/h' }, 'Make it 1h or more'],
  [{ when: 'new_error', query: 'trace.spans>3' }, 'it must be about one span'],
  [{ over: '90s' }, 'over: It must be whole minutes'],
  [{ query: 'service=' }, 'query: It cannot be read'],
  [{ webhook: 'ftp://s3cret' }, 'webhook: It must be a URL'],
  [{ format: 'slak' }, 'Did you mean slack?'],
  [{ headers: { Authorization: 's3cret\r\nX: y' } }, 'headers: Each must be like'],
  [{ headers: { 'Bearer s3cret': '' } }, 'headers: Each must be like'],
  [{ labels: { alertname: 'x' } }, 'Spanline sets alertname'],
  [{ enviroment: 'x' }, 'Did you mean environment?'],
])('refuses %j, names the rule, and quotes no secret', (changes, advice) => {
  const attempt = () => read({ name: 'good' }, changes);
  expect(attempt).toThrow(advice);
  expect(attempt).toThrow('Rule "checkout errors"');
  expect(attempt).not.toThrow('s3cret');
});

it('refuses two rules of one name', () => {
  expect(() => read({}, { when: 'p95 > 1s' })).toThrow('Two rules are named "checkout errors"');
});

it.each([
  ['https://hooks.slack.com/services/T/B/x', 'slack'],
  ['https://hooks.slack.com/triggers/T/x', 'json'],
  ['https://hooks.slack.com.example/services/x', 'json'],
  ['http://manager.example/prefix/api/v2/alerts', 'alertmanager'],
  ['http://manager.example:9093', 'json'],
])('takes %s for %s', (webhook, format) => {
  expect(read({ webhook })[0].format).toBe(format);
});
