import { DecodeError } from '../decode-error';
import { integerOf, type JsonObject, listOf, objectOf, refuse, textOf } from '../json/json-values';
import { type Attribute, MAX_NESTING, type Value } from '../span';
import { asBuffer } from '../value-text';

export function attributesFromJson(json: unknown, depth = 0): Attribute[] {
  return listOf(json, 'attributes').map((item) => {
    const { key, value } = objectOf(item, 'an attribute');
    return { key: textOf(key, "an attribute's key"), value: valueFromJson(value, depth) };
  });
}

function valueFromJson(json: unknown, depth: number): Value {
  if (depth > MAX_NESTING) throw new DecodeError(`values nest more than ${MAX_NESTING} deep`);
  // Not as the specification has it, but what someone who writes a request by hand means.
  if (typeof json === 'string') return textOf(json, 'a value');
  if (typeof json === 'boolean' || typeof json === 'number') return json;
  const fields = objectOf(json, 'a value');
  for (const name in fields) {
    const value = fields[name] === null ? undefined : typedValue(name, fields[name], depth);
    if (value !== undefined) return value;
  }
  // JSON.stringify makes null of NaN. Where every other type is null too, it is only an empty value.
  return fields.doubleValue === null && fields.stringValue === undefined ? Number.NaN : null;
}

function typedValue(name: string, json: unknown, depth: number): Value | undefined {
  switch (name) {
    case 'stringValue':
    case 'string_value':
      return textOf(json, name);
    case 'intValue':
    case 'int_value': {
      const integer = integerOf(json, name);
      return BigInt.asIntN(64, integer) === integer ? integer : String(integer);
    }
    case 'doubleValue':
    case 'double_value':
      return doubleOf(json, name);
    case 'boolValue':
    case 'bool_value':
      return json === true || json === 'true' || json === 1;
    case 'bytesValue':
    case 'bytes_value':
      return bytesOf(json, name);
    case 'arrayValue':
    case 'array_value':
      return listOf(objectOf(json, name).values, name).map((item) =>
        valueFromJson(item, depth + 1),
      );
    case 'kvlistValue':
    case 'kvlist_value':
      return { entries: attributesFromJson(objectOf(json, name).values, depth + 1) };
    default:
      return undefined;
  }
}

function doubleOf(json: unknown, name: string): number {
  if (typeof json === 'number') return json;
  const text = textOf(json, name);
  const number = Number(text.replace(/^([+-]?)Inf$/, '$1Infinity'));
  return Number.isNaN(number) && text !== 'NaN' ? refuse(name, 'a number', json) : number;
}

/** Base64; or the object with numbered keys that JSON.stringify makes of a Uint8Array. */
function bytesOf(json: unknown, name: string): Uint8Array {
  if (typeof json !== 'object') return new Uint8Array(Buffer.from(textOf(json, name), 'base64'));
  const bytes = Object.values(json as JsonObject);
  return bytes.every((byte) => typeof byte === 'number')
    ? Uint8Array.from(bytes)
    : refuse(name, 'base64', json);
}

export function attributesToJson(attributes: readonly Attribute[]): object[] | undefined {
  if (attributes.length === 0) return undefined;
  return attributes.map(({ key, value }) => ({ key, value: valueToJson(value) }));
}

function valueToJson(value: Value): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { doubleValue: '-0' };
    return { doubleValue: Number.isFinite(value) ? value : String(value) };
  }
  if (value === null) return {};
  if (value instanceof Uint8Array) return { bytesValue: asBuffer(value).toString('base64') };
  if (Array.isArray(value))
    return { arrayValue: value.length > 0 ? { values: value.map(valueToJson) } : {} };
  return { kvlistValue: { values: attributesToJson(value.entries) } };
}
