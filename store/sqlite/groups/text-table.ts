import { OTHERS } from '../../../analysis/graph/chart-types';

const GENERATION_BYTES = 8 * 1024 * 1024;
const ENTRY_BYTES = 80;

/** The number of the empty text. */
export const NO_TEXT = 0;

/**
 * Numbers the texts of recent spans, so that those fit into typed arrays. It keeps two generations of
 * them, and the number of an older text stands for `OTHERS`.
 */
export class TextTable {
  #numbers = new Map<string, number>();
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
    [this.#numbers, this.#texts, this.#bytes] = [new Map(), [], 0];
  }
}
