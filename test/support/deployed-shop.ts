import { MINUTE_US } from '../../analysis/graph/chart-types';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { seededRandom } from './planted-workloads';
import { makeSpan } from './spans';

/** It needs quotes in a query, and would do harm as markup or in a terminal. */
export const NEW_VERSION = '2 <img src=x>\x1b[2J';
export const DEPLOY_MINUTE = 15;
export const SHOP_MINUTES = 40;
const PER_MINUTE = 6;

/**
 * `shop` goes from version 1 to `NEW_VERSION`, in `prod` and in `staging`. In `prod` alone, the query of
 * `GET /cart` then takes 80 ms for 20, and `bank` refuses every third `POST /pay`. `GET /` does not change.
 * `mail` names no environment. It goes from a to b at minute 20, and back at minute 30.
 */
export function deployedShop(startUs: number): Span[] {
  const random = seededRandom(1);
  const about = (ms: number): number => Math.round(ms * 1000 * (0.8 + 0.4 * random()));
  const spans: Span[] = [];
  for (let turn = 0; turn < SHOP_MINUTES * PER_MINUTE; turn++) {
    const minute = turn / PER_MINUTE;
    const entry = { kind: SpanKind.server, startUs: startUs + (turn * MINUTE_US) / PER_MINUTE };
    const mailTags = { 'service.version': minute >= 20 && minute < 30 ? 'b' : 'a' };
    spans.push(
      makeSpan({ ...entry, service: 'mail', resourceTags: mailTags, durationUs: about(9) }),
    );
    for (const environment of ['prod', 'staging']) {
      const resourceTags = {
        'deployment.environment.name': environment,
        'service.version': minute < DEPLOY_MINUTE ? '1' : NEW_VERSION,
      };
      const isBad = environment === 'prod' && minute >= DEPLOY_MINUTE;
      const request = (
        name: string,
        service: string,
        call: string,
        ms: number,
        fails = false,
      ): void => {
        const shared = {
          ...entry,
          resourceTags,
          statusCode: fails ? StatusCode.error : StatusCode.unset,
        };
        const durationUs = about(ms);
        const root = makeSpan({ ...shared, name, durationUs: durationUs + about(10) });
        const child = { ...shared, traceId: root.traceId, parentSpanId: root.spanId, durationUs };
        const callee =
          service === 'shop'
            ? { kind: SpanKind.client }
            : { resourceTags: { ...resourceTags, 'service.version': '7' } };
        spans.push(root, makeSpan({ ...child, service, name: call, ...callee }));
      };
      request('GET /cart', 'shop', 'SELECT items', isBad ? 80 : 20);
      request('POST /pay', 'bank', 'charge', 30, isBad && turn % 3 === 0);
      request('GET /', 'shop', 'GET page', 2);
    }
  }
  return spans;
}
