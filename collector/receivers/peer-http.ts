import { Router } from 'express';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import type { ServiceContext } from '../../service/context';
import type { Intake } from '../intake';
import { HELLO_ROUTE, SPANS_ROUTE } from '../sampling/peers/protocol';
import { digestOf } from '../sampling/peers/recent-parts';
import { type HttpProtocol, httpReceiver } from './http-receiver';
import { OTLP_HTTP } from './otlp-http';

const PEER_HTTP: HttpProtocol = {
  ...OTLP_HTTP,
  transport: 'peer',
  path: SPANS_ROUTE,
  decoders: new Map([
    [
      'application/x-protobuf',
      (body) => Object.assign(decodeOtlpProtobuf(body), { digest: digestOf(body) }),
    ],
  ]),
};

/** What other collectors ask of this one, for tail sampling. */
export function peerRoutes(context: ServiceContext, intake: Intake): Router {
  return Router()
    .post(HELLO_ROUTE, (_request, response) => {
      if (context.isReady() && intake.canStore) response.type('text').end(intake.id);
      else response.status(503).end();
    })
    .use(httpReceiver(PEER_HTTP, intake));
}
