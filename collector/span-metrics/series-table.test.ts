import fc from 'fast-check';
import { expect, it } from 'vitest';
import { UNFINISHED_KEY } from '../../proto/unfinished';
import { requests } from '../../test/support/alerts';
import { makeSpan } from '../../test/support/spans';
import { formatSeries } from './exposition';
import { SeriesTable } from './series-table';

it('counts calls, errors and durations, with a trace for each bucket', () => {
  const table = new SeriesTable(100, () => 5000);
  const [failed] = requests(1, 1, { durationUs: 5000 });
  const [slow] = requests(1, 0, { durationUs: 60e6, tags: { error: true } });
  const cutOff = requests(1, 0, { tags: { [UNFINISHED_KEY]: true } });
  const staging = requests(1, 0, { tags: { 'deployment.environment': 'staging' } });
  table.add([failed, slow, ...requests(2, 0, { durationUs: 5001 }), ...cutOff, ...staging]);
  const labels = 'service="checkout",operation="POST /pay",kind="server"';
  const name = 'spanline_span_duration_seconds';
  expect(formatSeries(table.collect(), true).split('\n')).toEqual(
    expect.arrayContaining([
      `spanline_span_calls_total{${labels}} 4`,
      `spanline_span_calls_total{${labels.replace(',', ',environment="staging",')}} 1`,
      `spanline_span_errors_total{${labels}} 2 # {trace_id="${failed.traceId}"} 1 5`,
      `${name}_bucket{${labels},le="0.005"} 1 # {trace_id="${failed.traceId}"} 0.005 5`,
      `${name}_bucket{${labels},le="10.0"} 3`,
      `${name}_bucket{${labels},le="+Inf"} 4 # {trace_id="${slow.traceId}"} 60 5`,
      `${name}_sum{${labels}} 60.015002`,
    ]),
  );
  expect(formatSeries(table.collect(), false)).not.toContain('trace_id');
});

it('stays within its bound, repeats no series, and loses no span, whatever the names', () => {
  const name = fc.oneof(
    fc.string({ unit: fc.constantFrom('a', '"', '\\', '\n', '\ud800', '\ud801'), maxLength: 2 }),
    fc.constantFrom('(others)', `${'x'.repeat(200)}1`, `${'x'.repeat(200)}2`),
  );
  const sketch = fc.record({ service: name, name, kind: fc.constantFrom(0, 2) });
  fc.assert(
    fc.property(fc.array(sketch, { size: 'large' }), (sketches) => {
      const table = new SeriesTable(8);
      table.add(sketches.map(makeSpan));
      const text = formatSeries(table.collect(), true).toWellFormed();
      const rows = [
        ...text.matchAll(/^spanline_span_calls_total\{((?:\w+="(?:[^"\\\n]|\\.)*",?)*)\} (\d+)$/gm),
      ];
      expect(rows.length).toBeLessThanOrEqual(17);
      expect(new Set(rows.map(([, labels]) => labels)).size).toBe(rows.length);
      expect(rows.reduce((sum, row) => sum + Number(row[2]), 0)).toBe(sketches.length);
    }),
  );
});

it("keeps room for other services, and frees that of a series after an hour's silence", () => {
  let nowMs = 0;
  const table = new SeriesTable(8, () => nowMs);
  const names = () =>
    table.collect().map((each) => `${each.service} ${each.operation} ${each.calls}`);
  table.add([...'12345'].map((name) => makeSpan({ name })));
  table.add([makeSpan({ service: 'cart' })]);
  expect(names()).toEqual(['shop 1 1', 'shop 2 1', 'cart work 1', 'shop (others) 3']);
  nowMs += 3_600_000;
  table.add([makeSpan({ name: '2' })]);
  table.collect();
  table.add([makeSpan({ name: '6' })]);
  expect(names()).toEqual(['shop 2 2', 'shop 6 1', 'shop (others) 3']);
});
