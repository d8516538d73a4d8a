import { createHash } from 'node:crypto';

interface Attribute {
  readonly DataType?: string;
  readonly StringValue?: string;
  readonly BinaryValue?: Uint8Array;
}

export type Attributes = Readonly<Record<string, Attribute>>;

const MAX_ATTRIBUTES = 10;
/** SQS refuses a message that has any other name. */
const VALID_NAME = /^(?!aws\.|amazon\.)[\w-]+(?:\.[\w-]+)*$/i;
const MAX_NAME_LENGTH = 256;

export function headersIn(attributes: Attributes | undefined): Record<string, string | undefined> {
  const entries = Object.entries(attributes ?? {});
  return Object.fromEntries(entries.map(([name, attribute]) => [name, attribute?.StringValue]));
}

/** A copy with as many of the headers as there is room for, the earlier ones first. */
export function withHeaders(
  given: Attributes | undefined,
  headers: [string, unknown][],
): Attributes {
  const attributes = { ...given };
  for (const [name, value] of headers) {
    if (typeof value !== 'string' || value === '' || value === given?.[name]?.StringValue) continue;
    const fits = name in attributes || Object.keys(attributes).length < MAX_ATTRIBUTES;
    if (fits && name.length <= MAX_NAME_LENGTH && VALID_NAME.test(name))
      attributes[name] = { DataType: 'String', StringValue: value };
  }
  return attributes;
}

/** As SQS counts a message's size. */
export function sizeInBytes(body: string | undefined, attributes: Attributes | undefined): number {
  let bytes = Buffer.byteLength(body ?? '');
  for (const [name, attribute] of Object.entries(attributes ?? {})) {
    bytes += Buffer.byteLength(name + attribute.DataType) + bytesOf(attribute).length;
  }
  return bytes;
}

/** Whether a receiver that asks for these names gets this one. `prefix.*` is a wildcard. */
export function isAskedFor(name: string, asked: readonly string[]): boolean {
  return asked.some(
    (one) =>
      one === name ||
      one === 'All' ||
      one === '*' ||
      (one.endsWith('.*') && name.startsWith(one.slice(0, -2))),
  );
}

/** Makes SQS's checksum that of the attributes which the app knows of, since an app may verify it. */
export function restoreChecksum(
  result: { MD5OfMessageAttributes?: string },
  attributes: Attributes | undefined,
): void {
  if (result.MD5OfMessageAttributes === undefined) return;
  if (!attributes || Object.keys(attributes).length === 0) {
    delete result.MD5OfMessageAttributes;
    return;
  }
  const hash = createHash('md5');
  const addWithLength = (bytes: Uint8Array) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(bytes.length);
    hash.update(length).update(bytes);
  };
  for (const name of Object.keys(attributes).sort()) {
    const attribute = attributes[name];
    addWithLength(Buffer.from(name));
    addWithLength(Buffer.from(attribute.DataType ?? ''));
    hash.update(Uint8Array.of(attribute.BinaryValue ? 2 : 1));
    addWithLength(bytesOf(attribute));
  }
  result.MD5OfMessageAttributes = hash.digest('hex');
}

function bytesOf({ BinaryValue, StringValue }: Attribute): Uint8Array {
  return BinaryValue ?? Buffer.from(String(StringValue ?? ''));
}
