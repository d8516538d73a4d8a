import express, {
  type CookieOptions,
  type Request,
  type RequestHandler,
  type Response,
  type Router,
} from 'express';
import { type Access, Denial } from '../../service/access/access';
import { attemptOf } from '../../service/access/http-guards';
import { hasScope, SESSION_SECONDS } from '../../service/access/tokens';
import { sendSignInPage } from './page';

/** Before the guard. Addresses are relative, so that they hold behind a proxy that rewrites paths. */
export function signInRoutes(access: Access): Router {
  return express
    .Router({ strict: true })
    .get('/sign-in', (_request, response) => {
      if (access.isOpen) response.redirect(303, './');
      else sendSignInPage(response, '/');
    })
    .post('/sign-in', readForm(), (request, response) => {
      const next = String(request.body?.next ?? '/');
      const token = access.tokens.bySecret(String(request.body?.token ?? '').trim());
      const attempt = attemptOf(request, 'read');
      if (token && hasScope(token, 'read')) {
        const { peer, action } = attempt;
        access.audit.write({ event: 'sign-in', caller: token.name, peer, action });
        setSession(response, access.tokens.sessionFor(token, Date.now()), SESSION_SECONDS);
      } else if (!access.isOpen) {
        const denial = token
          ? new Denial('scope', 'This token may not read. Use one with the scope "read".')
          : new Denial('unknown_token', 'This token is not known here.');
        access.deny(attempt, denial, token);
        return sendSignInPage(response.status(denial.status), next, denial.message);
      }
      // After "./", whatever `next` is, the address is one of this site.
      response.redirect(303, `./${next.replace(/^[/\\]+/, '')}`);
    })
    .post('/sign-out', (_request, response) => {
      setSession(response, '', 0);
      response.redirect(303, './sign-in');
    });
}

/** Left to Express, a stranger's bad form would put a stack trace in the log. */
function readForm(): RequestHandler {
  const parse = express.urlencoded({ extended: false, limit: '32kb' });
  return (request, response, next) =>
    parse(request, response, (error) => {
      if (!error) return next();
      sendSignInPage(response.status(error.status ?? 400), '/', 'The form could not be read.');
    });
}

export function sessionOf(request: Request): string | undefined {
  const prefix = `${cookieName(request)}=`;
  const cookies = request.headers.cookie?.split(/; */) ?? [];
  return cookies.find((cookie) => cookie.startsWith(prefix))?.slice(prefix.length);
}

function setSession(response: Response, session: string, seconds: number): void {
  const { req: request } = response;
  const options: CookieOptions = {
    httpOnly: true,
    sameSite: 'lax', // or a link from a chat or an alert would lead to the sign-in page
    secure: request.secure || request.get('x-forwarded-proto') === 'https',
    maxAge: seconds * 1000,
    path: '', // the browser then takes the folder of /sign-in, which only it knows behind a proxy
  };
  response.cookie(cookieName(request), session, options);
}

/** Browsers share cookies between the ports of a host, on which two instances may run. */
function cookieName(request: Request): string {
  const authority = request.get('x-forwarded-host') ?? request.get('host') ?? '';
  return `spanline_session${/:\d+$/.exec(authority)?.[0].replace(':', '_') ?? ''}`;
}
