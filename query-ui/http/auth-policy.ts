import { type AuthPolicy, PLAIN_REFUSALS, pathOf } from '../../service/access/http-guards';
import { sendErrors } from './exchange';
import { sendSignInPage, sessionOf } from './sign-in';

/** These take a POST, but change nothing. Every MCP tool only reads. */
const READ_ONLY_POSTS = ['/api/read-file', '/api/transform', '/mcp'];

/** The web app polls these, and they show no spans. */
const POLLED = ['/api/caller', '/api/status'];

/** RFC 6750. It tells the web app that another token would help, which no other 403 does. */
const INSUFFICIENT_SCOPE = 'Bearer realm="Spanline", error="insufficient_scope", scope="read"';

/** A path that is not named here needs `read` for GET and HEAD, and `admin` for other methods. */
export const QUERY_AUTH_POLICY: AuthPolicy = {
  needs(method, path) {
    if (path === '/health') return undefined;
    const isRead = method === 'GET' || method === 'HEAD' || READ_ONLY_POSTS.includes(path);
    return isRead
      ? { scope: 'read', isRoutine: !isApi(path) || POLLED.includes(path) }
      : { scope: 'admin' };
  },
  sessionOf,
  refuse(response, denial) {
    const { req: request } = response;
    const lacksRead =
      denial.cause === 'scope' &&
      QUERY_AUTH_POLICY.needs(request.method, pathOf(request))?.scope === 'read';
    if (lacksRead) response.set('WWW-Authenticate', INSUFFICIENT_SCOPE);
    if (isApi(pathOf(request))) {
      sendErrors(response, [{ code: denial.status, msg: denial.message }]);
    } else if (
      (denial.status === 401 || lacksRead) &&
      request.get('accept')?.includes('text/html')
    ) {
      sendSignInPage(response, request.url, lacksRead ? denial.message : undefined);
    } else PLAIN_REFUSALS.refuse(response, denial);
  },
};

function isApi(path: string): boolean {
  return path.startsWith('/api/');
}
