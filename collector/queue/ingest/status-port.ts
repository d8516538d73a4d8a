import {
  type AuthPolicy,
  keepOutOtherSites,
  PLAIN_REFUSALS,
  requireTokens,
} from '../../../service/access/http-guards';
import type { Closable, ServiceContext } from '../../../service/context';
import { createApp, statusRoutes } from '../../../service/http/app';
import { listenHttp } from '../../../service/listen';
import { PORTS } from '../../../service/ports';

const DOOR: AuthPolicy = {
  ...PLAIN_REFUSALS,
  needs: (_method, path) => (path === '/health' ? undefined : { scope: 'read', isRoutine: true }),
};

/** An ingester's one port, for `/health` and `/metrics`. */
export function listenForStatus(context: ServiceContext): Promise<Closable> {
  const app = createApp().use(
    keepOutOtherSites(context, DOOR, { hasTokens: true }),
    requireTokens(context, DOOR),
    statusRoutes(context),
  );
  return listenHttp(context, PORTS.ingester, app);
}
