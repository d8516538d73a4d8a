import type { ThriftProtocol } from '../../proto/thrift/protocol';

const { Thrift, TBinaryProtocol, TCompactProtocol, TFramedTransport, TBufferedTransport, Int64 } =
  require('thrift');

/*
 * Any Thrift value, written and read by the `thrift` package: the reference for our own codec.
 * It knows nothing of Jaeger's schema, so a test spells out the field ids that it expects.
 */
export type ThriftValue =
  | ['bool', boolean]
  | ['byte' | 'i16' | 'i32' | 'double', number]
  | ['i64', bigint]
  | ['string', Buffer]
  | ['struct', ThriftStruct]
  | ['list' | 'set', ThriftValue[0], ThriftValue[]]
  | ['map', ThriftValue[0], ThriftValue[0], [ThriftValue, ThriftValue][]];
export type ThriftStruct = Record<number, ThriftValue>;

export const text = (value: string): ThriftValue => ['string', Buffer.from(value)];
export const structs = (items: ThriftStruct[]): ThriftValue => [
  'list',
  'struct',
  items.map((item) => ['struct', item]),
];

const typeCode = (name: string): number => Thrift.Type[name.toUpperCase()];
const protocolClass = (name: ThriftProtocol) =>
  name === 'binary' ? TBinaryProtocol : TCompactProtocol;

/** With no method, a bare struct. */
export function referenceWrite(
  name: ThriftProtocol,
  struct: ThriftStruct,
  method?: string,
): Buffer {
  let bytes = Buffer.alloc(0);
  const transport = new TBufferedTransport(undefined, (written: typeof bytes) => {
    bytes = written;
  });
  const protocol = new (protocolClass(name))(transport);
  if (method) protocol.writeMessageBegin(method, Thrift.MessageType.ONEWAY, 7);
  write(protocol, ['struct', struct]);
  transport.flush();
  return bytes;
}

function write(protocol: any, value: ThriftValue): void {
  if (value[0] === 'bool') protocol.writeBool(value[1]);
  else if (value[0] === 'byte') protocol.writeByte(value[1]);
  else if (value[0] === 'i16') protocol.writeI16(value[1]);
  else if (value[0] === 'i32') protocol.writeI32(value[1]);
  else if (value[0] === 'double') protocol.writeDouble(value[1]);
  else if (value[0] === 'string') protocol.writeBinary(value[1]);
  else if (value[0] === 'i64') {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(value[1]);
    protocol.writeI64(new Int64(bytes));
  } else if (value[0] === 'struct') {
    protocol.writeStructBegin('');
    for (const [id, field] of Object.entries(value[1])) {
      protocol.writeFieldBegin('', typeCode(field[0]), Number(id));
      write(protocol, field);
    }
    protocol.writeFieldStop();
    protocol.writeStructEnd();
  } else if (value[0] === 'map') {
    protocol.writeMapBegin(typeCode(value[1]), typeCode(value[2]), value[3].length);
    for (const item of value[3].flat()) write(protocol, item as ThriftValue);
  } else if (value[0] === 'list' || value[0] === 'set') {
    protocol.writeListBegin(typeCode(value[1]), value[2].length);
    for (const item of value[2]) write(protocol, item);
  }
}

/** Reads a whole one-way call, which may hold only the types that Jaeger uses. */
export function referenceRead(name: ThriftProtocol, bytes: Buffer) {
  const transport = new TFramedTransport(bytes);
  const protocol = new (protocolClass(name))(transport);
  const { fname, mtype } = protocol.readMessageBegin();
  const [, struct] = read(protocol, Thrift.Type.STRUCT);
  const oneWay = mtype === Thrift.MessageType.ONEWAY;
  return { method: fname, oneWay, struct, bytesLeft: bytes.length - transport.readPos };
}

function read(protocol: any, type: number): ThriftValue {
  switch (type) {
    case Thrift.Type.BOOL:
      return ['bool', protocol.readBool()];
    case Thrift.Type.I32:
      return ['i32', protocol.readI32()];
    case Thrift.Type.I64:
      return ['i64', protocol.readI64().toBuffer().readBigInt64BE()];
    case Thrift.Type.DOUBLE:
      return ['double', protocol.readDouble()];
    case Thrift.Type.STRING:
      return ['string', Buffer.from(protocol.readBinary())];
    case Thrift.Type.LIST: {
      const { etype, size } = protocol.readListBegin();
      return ['list', 'struct', Array.from({ length: size }, () => read(protocol, etype))];
    }
    case Thrift.Type.STRUCT: {
      const struct: ThriftStruct = {};
      protocol.readStructBegin();
      for (let field = protocol.readFieldBegin(); field.ftype !== Thrift.Type.STOP; ) {
        struct[field.fid] = read(protocol, field.ftype);
        field = protocol.readFieldBegin();
      }
      protocol.readStructEnd();
      return ['struct', struct];
    }
    default:
      throw new Error(`Jaeger uses no Thrift type ${type}`);
  }
}
