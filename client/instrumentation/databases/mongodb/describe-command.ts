import { type Statement, statementOf } from '../statement';

export type Command = Readonly<Record<string, unknown>>;

/** How many values of a command are looked at, how deep, and how many of one array. */
const MAX_VALUES = 256;
const MAX_DEPTH = 12;
const MAX_ITEMS = 16;
const MAX_KEY_LENGTH = 64;

const HIDDEN = '"?"';
const CUT = '"…"';

/** The driver adds these, and they say nothing of the query. */
const DRIVER_FIELDS = new Set([
  ...['lsid', '$db', '$clusterTime', '$readPreference', 'txnNumber', 'autocommit'],
  ...['startTransaction', 'apiVersion', 'apiStrict', 'apiDeprecationErrors'],
]);

/** Their first value is a collection's name. In other commands it may be a user's. */
const ON_COLLECTION = new Set([
  ...['aggregate', 'collMod', 'count', 'create', 'createIndexes', 'delete', 'distinct', 'drop'],
  ...['dropIndexes', 'find', 'findAndModify', 'insert', 'killCursors', 'listIndexes', 'update'],
]);

export function nameOf(command: Command): string | undefined {
  for (const name in command) return name;
  return undefined;
}

/** The command as JSON, with every value hidden: `{"find":"users","filter":{"age":{"$gt":"?"}}}`. */
export function describeCommand(command: Command): Statement {
  const name = nameOf(command) ?? '';
  const field = name === 'getMore' ? 'collection' : ON_COLLECTION.has(name) ? name : undefined;
  const target = field && command[field];
  const collection = typeof target === 'string' ? target : undefined;
  const shapes = new ShapeWriter();
  const fields: string[] = [];
  for (const key in command) {
    const value = command[key];
    if (DRIVER_FIELDS.has(key) || value === undefined) continue;
    if (shapes.isExhausted) break;
    // The keys of an inserted document are data as often as not.
    const shape = shapes.of(key === 'documents' ? null : value, 1);
    fields.push(`${keyText(key)}:${key === field && collection ? keyText(collection) : shape}`);
  }
  // The driver may have put the documents to insert in a sequence, which it has serialized.
  const { documents, updates, deletes } = command;
  const batch = (documents as Command | undefined)?.documents ?? documents ?? updates ?? deletes;
  const batchSize = Array.isArray(batch) ? batch.length : undefined;
  return statementOf(name || undefined, collection, `{${fields.join(',')}}`, batchSize);
}

class ShapeWriter {
  #valuesLeft = MAX_VALUES;

  get isExhausted(): boolean {
    return this.#valuesLeft <= 0;
  }

  of(value: unknown, depth: number): string {
    this.#valuesLeft--;
    if (typeof value !== 'object' || value === null) return HIDDEN;
    if (depth > MAX_DEPTH || this.isExhausted) return CUT;
    if (Array.isArray(value)) {
      // Like items are written once, so that the length of an `$in` list does not show.
      const items = new Set(value.slice(0, MAX_ITEMS).map((item) => this.of(item, depth + 1)));
      return `[${[...items].join(',')}]`;
    }
    if (value instanceof Map) return this.#fields(value.keys(), (key) => value.get(key), depth);
    // An id, a date or a buffer is a value, whatever fields it has.
    const prototype = Object.getPrototypeOf(value);
    if ((prototype && Object.getPrototypeOf(prototype)) || '_bsontype' in value) return HIDDEN;
    return this.#fields(Object.keys(value), (key) => (value as Command)[key], depth);
  }

  #fields(keys: Iterable<string>, read: (key: string) => unknown, depth: number): string {
    const fields: string[] = [];
    for (const key of keys) {
      const isCut = this.isExhausted;
      fields.push(isCut ? `${CUT}:${CUT}` : `${keyText(key)}:${this.of(read(key), depth + 1)}`);
      if (isCut) break;
    }
    return `{${fields.join(',')}}`;
  }
}

function keyText(key: string): string {
  return JSON.stringify(String(key).slice(0, MAX_KEY_LENGTH));
}
