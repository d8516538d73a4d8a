import { type AuthPolicy, PLAIN_REFUSALS, pathOf } from '../service/access/http-guards';
import { send } from './api/envelope';
import { sendSignInPage } from './sign-in/page';
import { sessionOf } from './sign-in/routes';

/** They are posted to, but change nothing. MCP checks the scope of each tool itself. */
const POSTED_QUESTIONS = ['/api/read-file', '/api/transform', '/mcp'];

/** The web app keeps asking these, and they show no spans. */
const POLLED = ['/api/caller', '/api/status'];

/** Whatever is not named here needs `read` to look, and `admin` to do anything else. */
export const QUERY_AUTH_POLICY: AuthPolicy = {
  needs(method, path) {
    if (path === '/health') return undefined;
    const isQuestion = method === 'GET' || method === 'HEAD' || POSTED_QUESTIONS.includes(path);
    return isQuestion
      ? { scope: 'read', isRoutine: !isApi(path) || POLLED.includes(path) }
      : { scope: 'admin' };
  },
  sessionOf,
  refuse(response, denial) {
    const { req: request } = response;
    if (isApi(pathOf(request))) {
      send(response, { data: null, errors: [{ code: denial.status, msg: denial.message }] });
    } else if (denial.status === 401 && request.get('accept')?.includes('text/html')) {
      sendSignInPage(response, request.url);
    } else PLAIN_REFUSALS.refuse(response, denial);
  },
};

function isApi(path: string): boolean {
  return path.startsWith('/api/');
}
