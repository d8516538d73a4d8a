import { Router } from 'express';
import type { Intake } from '../../collector/intake';
import { OTLP_HTTP } from '../../collector/receivers/http-protocols';
import { httpReceivers } from '../../collector/receivers/http-receiver';
import { OWN_SPANS_PATH } from './start-mcp';

/** For the relay alone. It needs no token: the UI's port passes no request on to this path. */
export function ownSpansRoute(intake: Intake): Router {
  return Router().use(OWN_SPANS_PATH, httpReceivers([OTLP_HTTP], intake));
}
