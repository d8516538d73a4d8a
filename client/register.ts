// `node --import spanline-client/register app.js` traces HTTP in and out, with no change to the app.

import { basename, dirname, extname } from 'node:path';
import { initTracer } from './config/init-tracer';
import { withEnvironment } from './config/init-tracer-from-env';
import { Diagnostics, type Logger } from './diagnostics/logger';
import { Instrumenter } from './instrumentation/instrumenter';
import { LIBRARIES } from './instrumentation/libraries';
import { registerByDefault } from './opentelemetry/default-registration';
import type { Tracer } from './tracer';

/** The application has set up nothing, so it has no other way to learn of lost spans. */
const TO_STANDARD_ERROR: Logger = {
  info: (message) => message.startsWith('Reporting') && console.error(`spanline: ${message}`),
  error: (message) => console.error(`spanline: ${message}`),
};

/** For an app that adds spans of its own. */
export const tracer: Tracer = createTracer();

Reflect.set(globalThis, Symbol.for('spanline.register.v1'), { tracer });
registerByDefault(tracer, { script: process.argv[1], onOtherProvider() {} });
new Instrumenter(tracer, LIBRARIES, {
  disabled: (process.env.SPANLINE_DISABLED_LIBRARIES ?? '').split(','),
  script: process.argv[1],
  capturesMessageContent: process.env.OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT === 'true',
  debug: (message) => process.env.SPANLINE_DEBUG && console.error(`spanline: ${message}`),
}).start();

/** It samples every trace, unless the environment sets a sampler. */
function createTracer(): Tracer {
  const { config, options } = withEnvironment({}, { logger: TO_STANDARD_ERROR }, process.env);
  try {
    return initTracer(
      {
        ...config,
        serviceName: config.serviceName || programName(),
        sampler: config.sampler ?? { type: 'const', param: 1 },
      },
      { ...options, propagators: options.propagators ?? ['jaeger', 'w3c'] },
    );
  } catch (error) {
    new Diagnostics(TO_STANDARD_ERROR).error('Tracing is off', error);
    return initTracer({ disable: true });
  }
}

/** The package's name under `npm start`; or else the script's, or its folder's if that says more. */
function programName(): string {
  if (process.env.npm_package_name) return process.env.npm_package_name;
  const script = process.argv[1] ?? '';
  const name = basename(script, extname(script));
  if (!/^(index|main|app|server|start)$/.test(name)) return name || 'node';
  return basename(dirname(script).replace(/[\\/](dist|build|src|lib|bin)$/, '')) || name;
}
