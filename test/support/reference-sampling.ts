import { Root } from 'protobufjs';

const field = (id: number, type: string, rule?: string) => ({ id, type, rule });

/** The sampling messages for protobufjs, from Jaeger's published field numbers. */
const root = Root.fromJSON({
  nested: {
    Type: { values: { PROBABILISTIC: 0, RATE_LIMITING: 1 } },
    Request: { fields: { serviceName: field(1, 'string') } },
    Chance: { fields: { samplingRate: field(1, 'double') } },
    Limit: { fields: { maxTracesPerSecond: field(1, 'int32') } },
    Rule: { fields: { operation: field(1, 'string'), probabilisticSampling: field(2, 'Chance') } },
    Operations: {
      fields: {
        defaultSamplingProbability: field(1, 'double'),
        defaultLowerBoundTracesPerSecond: field(2, 'double'),
        perOperationStrategies: field(3, 'Rule', 'repeated'),
        defaultUpperBoundTracesPerSecond: field(4, 'double'),
      },
    },
    Response: {
      fields: {
        strategyType: field(1, 'Type'),
        probabilisticSampling: field(2, 'Chance'),
        rateLimitingSampling: field(3, 'Limit'),
        operationSampling: field(4, 'Operations'),
      },
    },
  },
});

export function encodeStrategyRequest(serviceName: string): Buffer {
  return Buffer.from(root.lookupType('Request').encode({ serviceName }).finish());
}

/** In the shape of the JSON on `/sampling`. */
export function decodeStrategyResponse(bytes: Uint8Array): object {
  const type = root.lookupType('Response');
  const message = type.toObject(type.decode(bytes), { defaults: true, enums: String });
  return Object.fromEntries(Object.entries(message).filter(([, value]) => value !== null));
}
