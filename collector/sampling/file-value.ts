import { DecodeError } from '../../proto/decode-error';
import { listOf, objectOf, throwInvalid } from '../../proto/json/json-values';
import { parseJson } from '../../proto/json/parse-json';

/** A value of a JSON file that a person wrote. It knows its location, for errors and warnings. */
export class FileValue {
  private constructor(
    readonly value: unknown,
    /** As in `service_strategies[2].param`. Empty for the whole file. */
    private readonly path: string,
    private readonly warnings: string[],
  ) {}

  static parse(text: string, warnings: string[]): FileValue {
    if (text.trim() === '') throw new DecodeError('it is empty');
    try {
      return new FileValue(parseJson(text), '', warnings);
    } catch (error) {
      const message = (error as Error).message.replace(
        /(?: in JSON)? at position (\d+).*/,
        (_, at) => {
          const lines = text.slice(0, Number(at)).split('\n');
          return ` at line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
        },
      );
      throw new DecodeError(message);
    }
  }

  get isAbsent(): boolean {
    return this.value === undefined || this.value === null;
  }

  get #location(): string {
    return this.path || 'the file';
  }

  /** Keys match in any case, as they do for Jaeger. Any other key gets a warning. */
  fields<Key extends string>(...keys: Key[]): Record<Key, FileValue> {
    const given = new Map<string, unknown>();
    for (const [key, value] of Object.entries(objectOf(this.value, this.#location))) {
      given.set(key.toLowerCase(), value);
      if ((keys as string[]).includes(key.toLowerCase())) continue;
      const quoted = JSON.stringify(key.slice(0, 60));
      this.warn(`has the unknown key ${quoted}, which is ignored. It may have ${keys.join(', ')}`);
    }
    const prefix = this.path && `${this.path}.`;
    const fields = keys.map((key) => [
      key,
      new FileValue(given.get(key), prefix + key, this.warnings),
    ]);
    return Object.fromEntries(fields);
  }

  items(): FileValue[] {
    return listOf(this.value, this.#location).map(
      (item, index) => new FileValue(item, `${this.path}[${index}]`, this.warnings),
    );
  }

  name(): string {
    const { value } = this;
    return typeof value === 'string' && value !== '' ? value.toWellFormed() : this.refuse('a name');
  }

  /** From 0 to `most`. */
  amount(most: number, expected: string): number {
    const { value } = this;
    return typeof value === 'number' && value >= 0 && value <= most ? value : this.refuse(expected);
  }

  refuse(expected: string): never {
    if (this.isAbsent) this.fail(`is missing. It must be ${expected}`);
    return throwInvalid(this.#location, expected, this.value);
  }

  fail(message: string): never {
    throw new DecodeError(`${this.#location} ${message}`);
  }

  warn(message: string): void {
    this.warnings.push(`${this.#location} ${message}`);
  }
}
