import fc from 'fast-check';
import { Gauge, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { parseReport, parseSamples } from './metric-sources';

it('reads back what prom-client writes', async () => {
  const word = fc.stringMatching(/^[a-z_-]{1,12}$/);
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
  await fc.assert(
    fc.asyncProperty(word, word, number, async (cause, transport, value) => {
      const registry = new Registry();
      const labelNames = ['cause', 'transport'];
      const gauge = new Gauge({ name: 'lost', help: 'a 1', labelNames, registers: [registry] });
      gauge.set({ cause, transport }, value);
      expect(parseSamples(await registry.metrics())).toEqual([
        { name: 'lost', labels: { cause, transport }, value },
      ]);
    }),
  );
});

it('finds only finite numbers in any text', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a1{}=" \n.e-]*$/), (text) => {
      expect(parseSamples(text).every(({ value }) => Number.isFinite(value))).toBe(true);
    }),
  );
});

it("takes only bounded text from another process's failures", () => {
  const failures = [null, { atUs: 'now' }, { atUs: 1, reason: 'x'.repeat(9000), sender: {} }];
  expect(parseReport(JSON.stringify({ metrics: '', failures })).failures).toEqual([
    { stage: '', cause: '', atUs: 1, reason: 'x'.repeat(400) },
  ]);
});
