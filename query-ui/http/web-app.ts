import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import express, { type RequestHandler, type Router } from 'express';
import helmet from 'helmet';

const WEB_FOLDER = join(__dirname, '..', '..', 'web');

/** A proxy may turn `/traces` into `/`, and only the browser knows that a slash is missing. */
const ADD_SLASH =
  "location.pathname.endsWith('/')||location.replace(location.pathname+'/'+location.search)";

/** @param inlineStyle the one style sheet that a page may have inline */
export function securityHeaders(inlineStyle: string): RequestHandler {
  const allowing = (text: string): string =>
    `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return helmet({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: ["'self'"],
        scriptSrc: ["'self'", allowing(ADD_SLASH)],
        styleSrc: ["'self'", allowing(inlineStyle)],
        imgSrc: ["'self'", 'data:'],
        objectSrc: ["'none'"],
        baseUri: ["'self'"],
        formAction: ["'self'"],
        frameAncestors: ["'self'"],
        // No text can be made into markup or script, whatever a library may try.
        requireTrustedTypesFor: ["'script'"],
        trustedTypes: ["'none'"],
      },
    },
    // With no referrer at all, a browser would not say where the sign-in form comes from.
    referrerPolicy: { policy: 'same-origin' },
    strictTransportSecurity: false, // it would bind every other port of the same host name too
  });
}

/** Every other path is the web app's, so that a link to a trace can be opened directly. */
export function webApp(): Router {
  const assets = express.static(join(WEB_FOLDER, 'assets'), { immutable: true, maxAge: '1y' });
  return express
    .Router()
    .use('/assets', assets, (_request, response) => {
      response.sendStatus(404);
    })
    .get(/.*/, async (request, response) => {
      const page = await readFile(join(WEB_FOLDER, 'index.html'), 'utf8');
      response.set('Cache-Control', 'no-cache');
      response.type('html').send(page.replace('<base href="/" />', headFor(request.path)));
    });
}

/** The way back to the app's root is relative, so it holds under any prefix that a proxy strips. */
export function headFor(path: string): string {
  const base = `<base href="./${'../'.repeat(path.split('/').length - 2)}" />`;
  return path === '/' ? `${base}<script>${ADD_SLASH}</script>` : base;
}
