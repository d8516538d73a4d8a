import { Router } from 'express';
import { DecodeError } from '../../proto/decode-error';
import { strategyToJson } from '../../proto/jaeger/sampling-json';
import {
  decodeStrategyRequest,
  encodeStrategyResponse,
  GET_STRATEGY_METHOD,
} from '../../proto/jaeger/sampling-protobuf';
import { GrpcCode, GrpcError, type GrpcMethods } from '../../service/grpc/call';
import { HttpStatusError, serviceRoute } from '../../service/http/app';
import type { Strategies } from './rules';

/** Jaeger's collector has these under `/api`. Without it, they suit a client that expects an agent. */
export function strategyRoutes(strategies: Strategies): Router {
  const strategy = serviceRoute((service) =>
    strategyToJson(strategies.strategyOf(service), 'names'),
  );
  const restrictions = serviceRoute((service) => {
    const list = strategies.restrictionsOf(service);
    if (list) return list;
    throw new HttpStatusError(404, 'This service has no baggage restrictions.');
  });
  return Router()
    .get(['/api/sampling', '/sampling'], strategy)
    .get(['/api/baggageRestrictions', '/baggageRestrictions'], restrictions);
}

export function strategyGrpc(strategies: Strategies): GrpcMethods {
  return {
    async [GET_STRATEGY_METHOD](request) {
      try {
        return encodeStrategyResponse(strategies.strategyOf(decodeStrategyRequest(request)));
      } catch (error) {
        if (!(error instanceof DecodeError)) throw error;
        const reason = `The message cannot be decoded: ${error.message}.`;
        throw new GrpcError(GrpcCode.invalidArgument, reason);
      }
    },
  };
}
