import { deserialize, serialize } from 'node:v8';
import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import { newResource, newScope, type Resource, type Scope, type Span } from '../../../proto/span';

/** Some spans of one trace, encoded. */
export interface Chunk {
  readonly body: Uint8Array;
  /** For each span, its resource and then its scope. */
  readonly owners: readonly Owner[];
  readonly bytes: number;
}

interface Owner {
  readonly key: string;
  readonly value: Resource | Scope;
  uses: number;
}

/** What surrounds a body: its objects, its allocation, and the entry of its trace. */
const CHUNK_BYTES = 700;
const OWNER_BYTES = 400;
/** An owner is kept serialized, as its key, and as objects, which take several times as much. */
const OWNER_GROWTH = 6;
const NO_OWNERS = { resource: { ...newResource(), serviceName: '' }, scope: newScope() };

/**
 * Holds spans encoded. So their size is known and small, the garbage collector need not walk them,
 * and nothing in them keeps a request alive. Equal resources and scopes are held once.
 */
export class SpanBuffer {
  bytes = 0;
  readonly #owners = new Map<string, Owner>();
  /** Spares serializing what the spans of a batch share. */
  readonly #byIdentity = new WeakMap<Resource | Scope, Owner>();

  put(spans: readonly Span[]): Chunk {
    const body = new Uint8Array(
      encodeOtlpProtobuf(spans.map((span) => ({ ...span, ...NO_OWNERS }))),
    );
    const owners = new Array<Owner>(2 * spans.length);
    spans.forEach(({ resource, scope }, index) => {
      owners[2 * index] = this.#use(resource);
      owners[2 * index + 1] = this.#use(scope);
    });
    const bytes = CHUNK_BYTES + body.length + 8 * owners.length;
    this.bytes += bytes;
    return { body, owners, bytes };
  }

  read({ body, owners }: Chunk): Span[] {
    const { spans } = decodeOtlpProtobuf(body, true);
    spans.forEach((span, index) => {
      span.resource = owners[2 * index].value as Resource;
      span.scope = owners[2 * index + 1].value as Scope;
    });
    return spans;
  }

  remove({ owners, bytes }: Chunk): void {
    this.bytes -= bytes;
    for (const owner of owners) {
      if (--owner.uses > 0) continue;
      this.#owners.delete(owner.key);
      this.bytes -= bytesOf(owner);
    }
  }

  #use(value: Resource | Scope): Owner {
    let owner = this.#byIdentity.get(value);
    if (!owner?.uses) {
      const serialized = serialize(value);
      const key = serialized.toString('latin1');
      owner = this.#owners.get(key) ?? { key, value: deserialize(serialized), uses: 0 };
      this.#byIdentity.set(value, owner);
    }
    if (owner.uses++ === 0) {
      this.#owners.set(owner.key, owner);
      this.bytes += bytesOf(owner);
    }
    return owner;
  }
}

function bytesOf({ key }: Owner): number {
  return OWNER_BYTES + OWNER_GROWTH * key.length;
}
