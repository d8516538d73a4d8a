import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fitsPattern } from '../proto/pattern';
import { newEvent } from '../proto/span';
import { attributesOf, makeSpan } from '../test/support/spans';
import { needsWholeTrace } from './condition';
import { meets, traceFactsOf } from './evaluate';
import { parseQuery } from './parse';

const span = makeSpan({
  traceId: '00000000000000000abcdef012345678',
  service: 'checkout',
  name: 'GET /Cart',
  kind: 2,
  startUs: 1000,
  durationUs: 250,
  tags: {
    code: 503n,
    zipkin: '404',
    id: 2n ** 53n + 1n,
    sizes: [1n, 9n],
    share: 0.25,
    glob: 'a*b',
    service: 'x',
  },
  events: [{ ...newEvent(), name: 'retry', attributes: attributesOf({ cause: 'Timed Out' }) }],
});
span.resource.attributes = attributesOf({ region: 'eu' });
const sibling = makeSpan({ service: 'db', startUs: 2000, durationUs: 1000, tags: { error: true } });
const facts = traceFactsOf([span, sibling, sibling]);

it.each([
  ['service=check*', 'service=Checkout'],
  ['"service"=x', 'service=x'],
  ['operation="GET /*"', 'operation=GET'],
  ['kind=server', 'kind!=server'],
  ['error=false', 'error=true'],
  ['code>=503', 'code>503'],
  ['code=5*', 'code=5'],
  ['zipkin<404.5', 'region<5'],
  ['id>9007199254740992', 'id>9007199254740993'],
  ['share=.25 share>.05 share>-.5', 'share>.25'],
  ['sizes=9 sizes<2', 'sizes!=9'],
  ['code!=200', 'absent!=200'],
  ['NOT absent=200', 'NOT code=503'],
  ['region=* absent!=*', 'absent=*'],
  ['glob=a\\*b', 'region=e\\*'],
  ['event=retry cause="Timed Out"', 'cause="timed out"'],
  ['"timed out" cart CHECK*T 503', 'cause'],
  ['abcdef012345678', 'abcdef012345679'],
  ['trace.id=ABCDEF012345678', 'trace.id!=abcdef012345678'],
  ['trace.duration=2ms', 'duration=2ms'],
  ['trace.spans=2', 'trace.spans>2'],
  ['trace.error=true', 'trace.error=false'],
  ['trace.service=d*', 'trace.service!=db'],
  ['code=503 trace.has(service=db error=true)', 'trace.has(service=db code=503)'],
  ['trace.has(code=503) NOT trace.has(code=200)', 'NOT trace.has(service=db)'],
  ['service=db OR code=503', 'service=db code=503'],
])('finds a span by %s, and not by %s', (met, unmet) => {
  expect(meets(span, parseQuery(met), facts)).toBe(true);
  expect(meets(span, parseQuery(unmet), facts)).toBe(false);
});

it.each([
  ['trace.error=true', undefined],
  ['NOT trace.error=true', undefined],
  ['service=db trace.error=true', false],
  ['service=checkout OR trace.error=true', true],
])('without the trace, answers %s with %s', (query, answer) => {
  expect(needsWholeTrace(parseQuery(query))).toBe(true);
  expect(meets(span, parseQuery(query))).toBe(answer);
});

it('compares whole microseconds with any fraction of one', () => {
  fc.assert(
    fc.property(fc.nat(4), fc.nat(16), (durationUs, quarters) => {
      const [own, us] = [makeSpan({ durationUs }), quarters / 4];
      const answers = ['<', '<=', '=', '!=', '>=', '>'].map((operator) =>
        meets(own, parseQuery(`duration${operator}${us / 1000}ms`)),
      );
      const order = Math.sign(durationUs - us);
      expect(answers).toEqual([order < 0, order <= 0, !order, !!order, order >= 0, order > 0]);
    }),
  );
});

it('fits a pattern as a regular expression would', () => {
  const letters = fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 4 });
  fc.assert(
    fc.property(letters, fc.array(letters, { minLength: 1, maxLength: 3 }), (text, pattern) => {
      expect(fitsPattern(text, pattern)).toBe(new RegExp(`^${pattern.join('.*')}$`).test(text));
    }),
    { numRuns: 2000 },
  );
});
