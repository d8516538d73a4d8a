export const MAX_SERVICES = 2000;
/** Half of what a client keeps, which leaves room for the file's rules. */
export const MAX_OPERATIONS_PER_SERVICE = 1000;
export const MAX_OPERATIONS = 20_000;
/** A longer name is data, such as a query's text. */
const MAX_NAME_LENGTH = 256;

/** A value for each operation of each service, within the bounds of adaptive mode. */
export class OperationTable<Value> {
  readonly #byService = new Map<string, Map<string, Value>>();
  #size = 0;

  constructor(private readonly create: () => Value) {}

  get byService(): ReadonlyMap<string, ReadonlyMap<string, Value>> {
    return this.#byService;
  }

  get size(): number {
    return this.#size;
  }

  /** Undefined if the operation is new and there is no room for it. */
  getOrAdd(service: string, operation: string): Value | undefined {
    let operations = this.#byService.get(service);
    const known = operations?.get(operation);
    if (known) return known;
    const isTooLong = Math.max(service.length, operation.length) > MAX_NAME_LENGTH;
    const isExtraService = !operations && this.#byService.size >= MAX_SERVICES;
    if (isTooLong || isExtraService || this.isFull(service)) return undefined;
    if (!operations) {
      operations = new Map();
      this.#byService.set(detached(service), operations);
    }
    const value = this.create();
    operations.set(detached(operation), value);
    this.#size++;
    return value;
  }

  isFull(service: string): boolean {
    const own = this.#byService.get(service)?.size ?? 0;
    return this.#size >= MAX_OPERATIONS || own >= MAX_OPERATIONS_PER_SERVICE;
  }

  delete(service: string, operation: string): void {
    const operations = this.#byService.get(service);
    if (operations?.delete(operation)) this.#size--;
    if (operations?.size === 0) this.#byService.delete(service);
  }
}

/** A decoder's string may be a slice that keeps its whole request alive. */
function detached(name: string): string {
  return Buffer.from(name).toString();
}
