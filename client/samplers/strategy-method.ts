import { GET_STRATEGY_METHOD } from '../../proto/jaeger/sampling-protobuf';
import { ProtobufReader } from '../../proto/otlp/protobuf-reader';
import { Wire } from '../../proto/otlp/protobuf-schema';
import { ProtobufWriter } from '../../proto/otlp/protobuf-writer';
import type { GrpcMethod } from '../remote-config/grpc-call';

/** The fields of a message, from number 1 up. A message in a list is a field that repeats. */
type Message = Readonly<
  Record<string, 'integer' | 'double' | 'text' | { of: Message; repeats?: true }>
>;

const PROBABILISTIC = { of: { samplingRate: 'double' } } as const;
const RESPONSE: Message = {
  strategyType: 'integer',
  probabilisticSampling: PROBABILISTIC,
  rateLimitingSampling: { of: { maxTracesPerSecond: 'integer' } },
  operationSampling: {
    of: {
      defaultSamplingProbability: 'double',
      defaultLowerBoundTracesPerSecond: 'double',
      perOperationStrategies: {
        of: { operation: 'text', probabilisticSampling: PROBABILISTIC },
        repeats: true,
      },
    },
  },
};
const SERVICE_NAME = (1 << 3) | Wire.Sized;

/** Jaeger's `GetSamplingStrategy`. */
export function strategyMethod(serviceName: string): GrpcMethod {
  const writer = new ProtobufWriter();
  writer.stringField(SERVICE_NAME, serviceName);
  return {
    path: GET_STRATEGY_METHOD,
    request: writer.written(),
    decode: (response) => readMessage(new ProtobufReader(response), RESPONSE),
  };
}

function readMessage(reader: ProtobufReader, message: Message): object {
  const fields = Object.entries(message);
  const json: Record<string, unknown> = {};
  while (reader.more()) {
    const tag = reader.varint32();
    const [name, type] = fields[(tag >>> 3) - 1] ?? [];
    const wire = tag & 7;
    if (type === 'integer' && wire === Wire.Varint) json[name] = Number(reader.int64());
    else if (type === 'double' && wire === Wire.Fixed64)
      json[name] = reader.view.getFloat64(reader.take(8), true);
    else if (type === 'text' && wire === Wire.Sized) json[name] = reader.string();
    else if (typeof type === 'object' && wire === Wire.Sized) {
      const outerEnd = reader.enter();
      const inner = readMessage(reader, type.of);
      reader.end = outerEnd;
      json[name] ??= [];
      if (type.repeats) (json[name] as object[]).push(inner);
      else json[name] = inner;
    } else reader.skip(tag);
  }
  return json;
}
