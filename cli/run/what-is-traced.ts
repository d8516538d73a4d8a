// Every Node process under `spanline run` loads this file, so it imports nothing heavy.

import { join, sep } from 'node:path';

/** The tracer prefers these to OpenTelemetry's variables, which name the server. */
export const JAEGER_DESTINATION = [
  'JAEGER_AGENT_HOST',
  'JAEGER_AGENT_PORT',
  'JAEGER_ENDPOINT',
  'JAEGER_REPORTER_AGENT_HOST',
  'JAEGER_REPORTER_AGENT_PORT',
  'JAEGER_REPORTER_ENDPOINT',
];

const OWN_FOLDER = join(__dirname, '..') + sep;

/** By where they are installed, since an app may have a `yarn.js` too. */
const TOOLS = [
  /\/node_modules\/(npm|pnpm|yarn|corepack|node-gyp|nodemon|spanline)\//,
  /\/node_modules\/tsx\/dist\/cli\./,
  /\/(npm|pnpm|yarn)\b[^/]*\/([\w.-]+\/)?bin\/(np[mx]-cli|pnp[mx]|yarn|yarnpkg)\.[cm]?js$/,
  /\/corepack\/(dist|(v\d+\/)?(npm|pnpm|yarn))\//,
  /\/\.yarn\/releases\//,
];

/** Whether a script, by its real path, only installs or starts the app, or is Spanline itself. */
export function isTool(script: string): boolean {
  const path = script.replaceAll('\\', '/');
  return script.startsWith(OWN_FOLDER) || TOOLS.some((pattern) => pattern.test(path));
}
