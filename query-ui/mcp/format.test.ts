import fc from 'fast-check';
import { expect, it } from 'vitest';
import { analyze } from '../../analysis/analyze';
import { buildTree } from '../../analysis/tree';
import { SHARED_KEY } from '../../proto/zipkin/conventions';
import { makeSpan } from '../../test/support/spans';
import { charCount, enclose, quote } from './format';
import { foldedOutline } from './outline';
import { nodesWithId } from './tools/tool';

const awkward = fc.constantFrom(...'"\\«»\n\r\u2028\u202e\u200b\u{e0041}\ufe0f\x1b\x85a', '\ud800');
const texts = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: awkward, maxLength: 60 }));

it('keeps any text inside its quotes, visible, on one line and within its length', () => {
  fc.assert(
    fc.property(texts, fc.nat(50), (text, length) => {
      expect(JSON.parse(quote(text, Infinity))).toBe(text);
      expect(text.startsWith(JSON.parse(quote(text, length)).replace(/…$/, ''))).toBe(true);
      expect(enclose(text, length)).toMatch(/^«[^«»]*»$/);
      for (const escaped of [quote(text, length), enclose(text, length)]) {
        expect(escaped.length).toBeLessThanOrEqual(length + 3);
        expect(escaped).not.toMatch(/[\p{C}\u2028\u2029]|\ufe0f/u);
      }
    }),
  );
});

it('shows or counts each span of any trace once, within the budget', () => {
  const sketch = fc.record({ up: fc.nat(5), us: fc.nat(999), name: texts, error: fc.boolean() });
  const sketches = fc.array(sketch, { minLength: 1, maxLength: 80, size: 'max' });
  fc.assert(
    fc.property(sketches, fc.integer({ min: 500, max: 5000 }), (all, maxChars) => {
      const idOf = (at: number) => (at < 0 ? '' : String(at + 1).padStart(16, '0'));
      const spans = all.map(({ up, us, name, error }, at) =>
        makeSpan({
          traceId: '1'.repeat(32),
          spanId: idOf(at),
          parentSpanId: idOf(at - up - 1),
          startUs: at,
          durationUs: us,
          name,
          tags: { error },
        }),
      );
      const tree = buildTree(spans);
      const trace = { tree, analysis: analyze(tree), matches: new Set<string>(), baseDepth: 0 };
      const { lines } = foldedOutline(trace, tree.nodes, maxChars);
      expect(charCount(lines)).toBeLessThanOrEqual(maxChars);
      let index = 0;
      for (const line of lines) {
        const [, from, count = 1] = /^[^"]*… from=(\d+): (\d+)/.exec(line) ?? [];
        if (from) expect(Number(from)).toBe(index);
        else expect(line).toContain(tree.nodes[index].span.spanId);
        index += Number(count);
      }
      expect(index).toBe(all.length);
    }),
  );
});

it('names apart two callees that share an id and differ only by their operation', () => {
  const callee = (name: string) =>
    makeSpan({
      traceId: '1'.repeat(32),
      spanId: '1'.repeat(16),
      name,
      tags: { [SHARED_KEY]: true },
    });
  const tree = buildTree([callee('one'), callee('two')]);
  const trace = { tree, analysis: analyze(tree), matches: new Set<string>(), baseDepth: 0 };
  const ids = foldedOutline(trace, tree.nodes, 5000).lines.map((line) => line.trim().split(' ')[0]);
  expect(ids[0]).toMatch(/^1{16}_[a-z]+$/);
  expect(ids.map((id) => nodesWithId(tree, id)[0].span.name)).toEqual(['one', 'two']);
});
