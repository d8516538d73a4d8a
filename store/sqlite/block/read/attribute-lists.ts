import type { Attribute } from '../../../../proto/span';
import { Column } from '../layout';
import type { StoredAttributes } from './stored-attributes';

/** A block's lists of attributes, in the order of `Column.Shape`, as numbers in `attributes`. */
export class AttributeLists {
  /** End to end. */
  readonly #numbers: Uint32Array;
  /** Where each list begins, and at the end where the last one ends. */
  readonly #starts: Uint32Array;

  constructor(
    columns: readonly Uint32Array[],
    private readonly attributes: StoredAttributes,
  ) {
    const [shapes, shapeKeys] = [columns[Column.Shape], columns[Column.ShapeKey]];
    const values = columns[Column.Value];
    const shapeStarts = runningSums(columns[Column.ShapeLength]);
    const nextUse = runningSums(columns[Column.KeyUses]);
    const { firstOfKey } = attributes;
    const nextOfKey = firstOfKey.slice();
    const numbers = new Uint32Array(values.length);
    const starts = new Uint32Array(shapes.length + 1);
    let count = 0;
    for (let list = 0; list < shapes.length; list++) {
      const end = shapeStarts[shapes[list] + 1];
      for (let at = shapeStarts[shapes[list]]; at < end; at++) {
        const key = shapeKeys[at];
        const value = values[nextUse[key]++];
        numbers[count++] = value === 0 ? nextOfKey[key]++ : firstOfKey[key] + value - 1;
      }
      starts[list + 1] = count;
    }
    this.#numbers = numbers;
    this.#starts = starts;
  }

  numbers(list: number): Uint32Array {
    return this.#numbers.subarray(this.#starts[list], this.#starts[list + 1]);
  }

  get(list: number): Attribute[] {
    const start = this.#starts[list];
    // Of its final size: an array that grows by `push` keeps room for 17.
    const attributes = new Array<Attribute>(this.#starts[list + 1] - start);
    for (let index = 0; index < attributes.length; index++) {
      attributes[index] = this.attributes.get(this.#numbers[start + index]);
    }
    return attributes;
  }

  /** Looks at `count` lists in a row. */
  have(first: number, count: number, isWanted: (number: number) => boolean): boolean {
    const end = this.#starts[first + count];
    for (let index = this.#starts[first]; index < end; index++) {
      if (isWanted(this.#numbers[index])) return true;
    }
    return false;
  }
}

/** Beginning with 0. */
function runningSums(numbers: Uint32Array): number[] {
  const sums = [0];
  for (let index = 0; index < numbers.length; index++) sums.push(sums[index] + numbers[index]);
  return sums;
}
