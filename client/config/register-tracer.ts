import { basename, dirname, extname } from 'node:path';
import { Diagnostics, type Logger } from '../diagnostics/logger';
import type { Tracer } from '../tracer';
import { initTracer } from './init-tracer';
import { withEnvironment } from './init-tracer-from-env';

/** The application has set up nothing, so it has no other way to learn of lost spans. */
const TO_STANDARD_ERROR: Logger = {
  info: (message) => message.startsWith('Reporting') && console.error(`spanline: ${message}`),
  error: (message) => console.error(`spanline: ${message}`),
};

/** The tracer of `spanline-client/register`. It samples everything unless told otherwise. */
export function tracerForRegister(): Tracer {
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
