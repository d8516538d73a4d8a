// `node --import spanline-client/register app.js` traces the app and its libraries, with no change to it.

import { traceProcess } from './instrumentation/trace-process';
import type { Tracer } from './tracer';

// An app may load a copy of this package beside the one that was preloaded. They share one tracer.
const STATE = Symbol.for('spanline.register.v1');
const shared = globalThis as { [STATE]?: { tracer: Tracer } };
shared[STATE] ??= { tracer: traceProcess(process.env, process.argv[1]) };

/** For an app that adds spans of its own. */
export const tracer: Tracer = shared[STATE].tracer;
