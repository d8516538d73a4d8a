import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LABEL_WIDTH, labelHeight, layOut, NODE_HEIGHT } from './layout';

test('lays out any cycles and loops within its size, with no box on another', () => {
  const pairs = fc.uniqueArray(fc.tuple(fc.nat(6), fc.nat(6)), { selector: String, maxLength: 14 });
  const nodes = Array.from({ length: 7 }, (_, at) => ({ name: String(at), type: 'service' }));
  fc.assert(
    fc.property(pairs, (ends) => {
      const edges = ends.map(([from, to]) => ({
        ...{ from: String(from), fromType: 'service', to: String(to), toType: 'service' },
        errors: from % 2,
      }));
      const layout = layOut({ nodes, edges } as any, (name) => 120 + 20 * Number(name));
      const boxes = [
        ...layout.nodes.map((node) => ({ ...node, height: NODE_HEIGHT })),
        ...layout.edges.map((at) => ({ ...at, width: LABEL_WIDTH, height: labelHeight(at.edge) })),
      ];
      const overlap = (a, b) =>
        Math.abs(a.x - b.x) < (a.width + b.width) / 2 &&
        Math.abs(a.y - b.y) < (a.height + b.height) / 2;
      const isInside = ({ x, y, height }) =>
        x > 0 && x < layout.width && y > height / 2 && y < layout.height - height / 2;
      expect(
        boxes.filter((a) => !isInside(a) || boxes.some((b) => a !== b && overlap(a, b))),
      ).toEqual([]);
      expect(layout.edges.map(({ path }) => path).join()).not.toMatch(/NaN|undefined/);
    }),
  );
});
