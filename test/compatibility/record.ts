// Pins what a release offers. Build the release in a checkout of its own, then run in this one:
//   npx esbuild test/compatibility/record.ts --bundle --platform=node --packages=external | node - CHECKOUT NAME
//   npm run format
import { existsSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { cleanUp, ROOT, temporaryFolder } from '../support/spanline';
import { answerTo, fileWith, mcpTools, Product, type Setting } from './product';
import { RELEASES_FOLDER, type Release } from './releases';

/** By flag, for the settings whose default is not a value. Others get one by what they take. */
const EXAMPLES: Record<string, string> = {
  '--config': 'settings.json',
  '--host': '127.0.0.1',
  '--send-to': '127.0.0.1:6832',
  '--log-format': 'json',
  '--auth-tokens': '{ name: a, token: 0123456789abcdef0123456789abcdef, scopes: [read] }',
  '--tls-except': '5778',
  '--single-port': '8080',
  '--store': 'clickhouses://127.0.0.1:8443/traces',
  '--queue': 'tls://127.0.0.1:4222',
  '--cors-origin': 'https://shop.example',
  '--dns-server': '127.0.0.1',
  '--base-path': '/traces',
  '--link': 'Logs=https://logs.example/?q={traceId}',
  '<url>': 'http://127.0.0.1:4318',
  '<duration>': '1h',
  '<size>': '1GB',
  '<rate>': '10/s',
  '<number>': '1',
  '<fraction>': '0.5',
};

const sorted = (facts: string[]): string[] => [...new Set(facts)].sort();

/** From the reference page, which the release generates from its schema. */
function settingsOf({ root }: Product): Setting[] {
  const paths = ['docs/reference/settings.md', 'docs/settings.md'].map((path) => join(root, path));
  const page = readFileSync(paths.find(existsSync) as string, 'utf8');
  const row = /^\| (?:`(\S+)`<br>)?`(--\S+) (.+?)`<br>`(\w+)`[^|]*\|[^|]*\| (?:`(.+?)`)?/gm;
  return [...page.matchAll(row)].map(([, key, flag, takes, variable, byDefault]) => {
    const example = byDefault ?? EXAMPLES[flag] ?? EXAMPLES[takes] ?? 'example';
    return { key, flag, variable, example };
  });
}

/** Leaves out the members that the release's types do not show. */
async function publicExports(product: Product): Promise<string[]> {
  const builtIn = /\.(length|name|prototype|constructor|arguments|caller|__esModule)$/;
  const facts = sorted(await product.exports()).filter(
    // `opentracing` is another package, and the two packages share their members.
    (fact) => !/ opentracing\.|^spanline(\/\S+)? \w+\./.test(fact),
  );
  const uses = facts.map((fact, index) => {
    const [specifier, path = ''] = fact.split(' ');
    if (!path.includes('.')) return '';
    return `import * as m${index} from '${specifier}'; m${index}.${path};`;
  });
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(join(product.root, 'client'), join(cwd, 'node_modules/spanline-client'));
  writeFileSync(join(cwd, 'uses.cts'), uses.join('\n'));
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noEmit', '--module', 'node20'];
  const { stdout } = spawnSync(process.execPath, [...tsc, '--skipLibCheck', 'uses.cts'], { cwd });
  const isPublic = (fact: string, index: number) =>
    !stdout.includes(`uses.cts(${index + 1},`) &&
    (!builtIn.test(fact) || fact.endsWith('.prototype.name'));
  return facts.filter(isPublic);
}

/** Tries every route that any port has on every port, since one may relay to another. */
async function routesOf(product: Product): Promise<Release['routes']> {
  const file = fileWith('');
  const preload = join(product.root, 'test/support/record-routes.cjs');
  const spied = await product.start(['serve'], {
    NODE_OPTIONS: `--require "${preload}"`,
    ROUTES_FILE: file,
  });
  const grpcPorts = [4317, 14250];
  // The gRPC methods are registered at the first call.
  for (const port of grpcPorts) await answerTo(spied, `${port} gRPC /no/method`);
  const candidates = sorted(readFileSync(file, 'utf8').trim().split('\n'))
    .map((line) => JSON.parse(line))
    .filter(({ path }) => !path.endsWith('/any'))
    .concat({ method: 'GET', path: '/' });
  const httpPorts = {
    serve: [4318, 5778, 9411, 14268, 16686],
    agent: [5778],
    collector: [4318, 9411, 14268],
    ingester: [14270],
    query: [16686],
  };
  const routes: Release['routes'] = {};
  for (const [command, ports] of Object.entries(httpPorts)) {
    const server = await product.startRole(command);
    const tried = candidates.flatMap(({ method, path }) => {
      const on = method !== 'gRPC' ? ports : ports.includes(4318) ? grpcPorts : [];
      return on.map((port) => `${port} ${method} ${path}`);
    });
    routes[command] = {};
    for (const route of sorted(tried)) {
      const answer = await answerTo(server, route);
      // The web app's page is the answer to any path that is no route.
      const isPage = answer === '200 text/html' && !route.endsWith(' /');
      const isMissingRoot = answer.startsWith('404') && route.endsWith(' /');
      if (answer !== 'no route' && !isPage && !isMissingRoot) routes[command][route] = answer;
    }
  }
  return routes;
}

async function record(checkout: string, name: string): Promise<void> {
  const product = new Product(resolve(checkout));
  const release: Release = {
    name,
    exports: await publicExports(product),
    commands: sorted(await product.commands()),
    settings: settingsOf(product),
    clientVariables: sorted(await product.clientVariables()),
    routes: await routesOf(product),
    mcpTools: sorted(await mcpTools(await product.start(['serve']))),
    metrics: sorted(await product.metrics()),
  };
  const path = join(RELEASES_FOLDER, `${name}.json`);
  writeFileSync(path, JSON.stringify(release, null, 2), { flag: 'wx' });
}

void record(process.argv[2], process.argv[3]).finally(cleanUp);
