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
import { headFor } from './web-app';

/** Mounted before the token check. URLs are relative, so that they work behind a proxy that rewrites paths. */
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

/** Left to Express, an unauthenticated caller's bad form would put a stack trace in the log. */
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

/** The web app's own files need a token, so this page brings its style along. */
export const SIGN_IN_STYLE = `
:root { color-scheme: light dark; --page: #f7f8fa; --card: #fff; --text: #1b2029; --quiet: #5d6675;
  --edge: #c8cdd6; --accent: #2f5bd3; --error: #c42b2b }
@media (prefers-color-scheme: dark) { :root { --page: #14171c; --card: #1a1e25; --text: #e3e6ec;
  --quiet: #9aa3b2; --edge: #414957; --accent: #86a8ff; --error: #ff8585 } }
* { box-sizing: border-box; margin: 0; font: inherit }
body { background: var(--page); color: var(--text); font: 14px/1.45 system-ui, sans-serif }
form { display: grid; gap: 10px; width: min(380px, 90vw); margin: 18vh auto; padding: 28px;
  background: var(--card); border: 1px solid var(--edge); border-radius: 10px }
h1 { font-size: 20px; font-weight: 600; margin-bottom: 8px }
p { color: var(--quiet) }
p[role] { color: var(--error) }
input, button { padding: 8px 10px; border: 1px solid var(--edge); border-radius: 6px }
input { background: none; color: inherit }
button { background: var(--accent); color: var(--card); border: 0; font-weight: 600; cursor: pointer }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px }
`;

/** @param next where to go afterwards, from the app's root */
export function sendSignInPage(response: Response, next: string, problem?: string): void {
  response
    .set('Cache-Control', 'no-store')
    .type('html')
    .send(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${headFor(response.req.path)}
<title>Sign in · Spanline</title>
<link rel="icon" href="data:,">
<style>${SIGN_IN_STYLE}</style>
</head>
<body><main>
<form method="post" action="sign-in">
<h1>Sign in to Spanline</h1>
<input type="hidden" name="next" value="${escapeHtml(next)}">
<label for="token">Token</label>
<input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
${problem ? `<p role="alert">${escapeHtml(problem)}</p>` : ''}
<button>Sign in</button>
<p>Whoever runs this server can give you a token that may read.</p>
</form>
</main></body>
</html>
`);
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
