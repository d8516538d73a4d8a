// `node --import spanline-client/register app.js` traces HTTP in and out, with no change to the app.

import { tracerForRegister } from './config/register-tracer';
import { instrumentHttpClient } from './middleware/http/client';
import { instrumentFetch } from './middleware/http/fetch';
import { instrumentHttpServer } from './middleware/http/server';
import type { Tracer } from './tracer';

/** For an app that adds spans of its own. */
export const tracer: Tracer = tracerForRegister();

instrumentHttpServer(tracer);
instrumentHttpClient(tracer);
instrumentFetch(tracer);
