// Messages are JSON, to keep a schema out of the example. Tracing is the same with protobuf.
const encode = (message) => Buffer.from(JSON.stringify(message));
const decode = (bytes) => JSON.parse(bytes);

const method = (name, responseStream) => ({
  path: `/shop.Pricing/${name}`,
  requestStream: false,
  responseStream,
  requestSerialize: encode,
  requestDeserialize: decode,
  responseSerialize: encode,
  responseDeserialize: decode,
});

export const PRICING = { quote: method('Quote', false), history: method('History', true) };
