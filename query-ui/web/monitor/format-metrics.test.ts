import { expect, test } from 'vitest';
import { formatRate, rateUnitOf } from './format-metrics';

test.each([
  { rates: [0.14, 0.015], texts: ['8.4/min', '0.9/min'] },
  { rates: [1234, 1, 0.015, 0.0001], texts: ['1.23K/s', '1/s', '0.015/s', '<0.001/s'] },
  { rates: [0.015, 0], texts: ['54/h', '0/h'] },
])('gives $rates a second in one unit', ({ rates, texts }) => {
  const unit = rateUnitOf(rates.map((perSecond) => ({ perSecond })));
  expect(rates.map((rate) => formatRate(rate, unit))).toEqual(texts);
});
