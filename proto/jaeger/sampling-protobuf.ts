import { ProtobufReader } from '../otlp/protobuf-reader';
import { Wire } from '../otlp/protobuf-schema';
import { ProtobufWriter } from '../otlp/protobuf-writer';
import type { OperationStrategies, SamplingStrategy } from './sampling-strategy';

export const GET_STRATEGY_METHOD = '/jaeger.api_v2.SamplingManager/GetSamplingStrategy';

const tag = (field: number, wire: number): number => (field << 3) | wire;

const SERVICE_NAME = tag(1, Wire.Sized);
const SAMPLING_RATE = tag(1, Wire.Fixed64);
const MAX_TRACES_PER_SECOND = tag(1, Wire.Varint);
const ResponseTag = {
  Type: tag(1, Wire.Varint),
  Probabilistic: tag(2, Wire.Sized),
  RateLimiting: tag(3, Wire.Sized),
  Operations: tag(4, Wire.Sized),
};
const OperationsTag = {
  DefaultProbability: tag(1, Wire.Fixed64),
  LowerBound: tag(2, Wire.Fixed64),
  Rule: tag(3, Wire.Sized),
};
const RuleTag = { Operation: tag(1, Wire.Sized), Probabilistic: tag(2, Wire.Sized) };
const RATE_LIMITING = 1;

/** The service's name in a `SamplingStrategyParameters`. */
export function decodeStrategyRequest(request: Uint8Array): string {
  const reader = new ProtobufReader(request);
  let service = '';
  reader.each(SERVICE_NAME, () => {
    service = reader.string();
  });
  return service;
}

export function encodeStrategyResponse({ base, operations }: SamplingStrategy): Buffer {
  const writer = new ProtobufWriter();
  if (base.type === 'probabilistic') {
    writeProbabilistic(writer, ResponseTag.Probabilistic, base.probability);
  } else {
    writer.varintField(ResponseTag.Type, RATE_LIMITING);
    const start = writer.begin(ResponseTag.RateLimiting);
    writer.varintField(MAX_TRACES_PER_SECOND, base.tracesPerSecond);
    writer.endSized(start);
  }
  if (operations) writeOperations(writer, operations);
  return writer.written();
}

function writeOperations(writer: ProtobufWriter, operations: OperationStrategies): void {
  const start = writer.begin(ResponseTag.Operations);
  writeDouble(writer, OperationsTag.DefaultProbability, operations.defaultProbability);
  writeDouble(writer, OperationsTag.LowerBound, operations.lowerBoundPerSecond);
  for (const [operation, probability] of operations.probabilities) {
    const rule = writer.begin(OperationsTag.Rule);
    writer.stringField(RuleTag.Operation, operation);
    writeProbabilistic(writer, RuleTag.Probabilistic, probability);
    writer.endSized(rule);
  }
  writer.endSized(start);
}

function writeProbabilistic(writer: ProtobufWriter, fieldTag: number, probability: number): void {
  const start = writer.begin(fieldTag);
  writeDouble(writer, SAMPLING_RATE, probability);
  writer.endSized(start);
}

function writeDouble(writer: ProtobufWriter, fieldTag: number, value: number): void {
  if (value === 0) return;
  writer.varint32(fieldTag);
  writer.doubleLittleEndian(value);
}
