import { OTHERS } from '../../../analysis/graph/chart-types';
import { statementShapeOf } from '../../../query-language/groups/statement-shape';

const GENERATION_BYTES = 8 * 1024 * 1024;
const ENTRY_BYTES = 80;
const MAX_CACHED_SHAPES = 4096;
const MAX_CACHED_LENGTH = 1000;
const HAS_PARAMETER = /[?$]/;

/** The number of the empty text. */
export const NO_TEXT = 0;

/**
 * Numbers the texts of recent spans, so that those fit into typed arrays. It keeps two generations of
 * them, and the number of an older text stands for `OTHERS`.
 */
export class TextTable {
  #numbers = new Map<string, number>();
  readonly #shapes = new Map<string, { system: string; number: number }>();
  #texts: string[] = [];
  #previous: string[] = [];
  /** The number of the first of `#texts`. */
  #first = 1;
  #bytes = 0;

  get isFull(): boolean {
    return this.#bytes > GENERATION_BYTES;
  }

  numberOf(text: string): number {
    if (text === '') return NO_TEXT;
    let number = this.#numbers.get(text);
    if (number === undefined) {
      number = this.#first + this.#texts.push(text) - 1;
      this.#numbers.set(text, number);
      this.#bytes += ENTRY_BYTES + 2 * text.length;
    }
    return number;
  }

  /** The number of a statement's shape. One that has parameters will come again, so it is cached. */
  numberOfShape(statement: string, system: string): number {
    const known = this.#shapes.get(statement);
    if (known?.system === system) return known.number;
    const number = this.numberOf(statementShapeOf(statement, system));
    if (
      statement.length <= MAX_CACHED_LENGTH &&
      HAS_PARAMETER.test(statement) &&
      this.#shapes.size < MAX_CACHED_SHAPES
    ) {
      this.#shapes.set(statement, { system, number });
      this.#bytes += ENTRY_BYTES + 2 * statement.length;
    }
    return number;
  }

  text(number: number): string {
    if (number === NO_TEXT) return '';
    const at = number - this.#first;
    if (at >= 0) return this.#texts[at] ?? OTHERS;
    return this.#previous[this.#previous.length + at] ?? OTHERS;
  }

  startGeneration(): void {
    const next = this.#first + this.#texts.length;
    const wraps = next > 2 ** 30;
    [this.#previous, this.#first] = wraps ? [[], 1] : [this.#texts, next];
    this.#shapes.clear();
    [this.#numbers, this.#texts, this.#bytes] = [new Map(), [], 0];
  }
}
