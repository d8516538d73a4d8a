import type { Response } from 'express';
import { headFor } from '../web-app';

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
<input type="hidden" name="next" value="${escaped(next)}">
<label for="token">Token</label>
<input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
${problem ? `<p role="alert">${escaped(problem)}</p>` : ''}
<button>Sign in</button>
<p>Whoever runs this server can give you a token that may read.</p>
</form>
</main></body>
</html>
`);
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
