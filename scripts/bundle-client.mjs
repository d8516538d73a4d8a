import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);

/** Each entry point's module, and its exports where loading it to see would have an effect. */
const ENTRIES = {
  index: ['./index.js'],
  middleware: ['./middleware/index.js'],
  register: ['./register.js', ['tracer']],
  bundlers: ['./instrumentation/bundlers.js'],
  'webpack-loader': ['./instrumentation/loading/webpack-loader.js', []],
  'udp-sender': ['./compatibility/udp-sender.js', []],
  'http-sender': ['./compatibility/http-sender.js', []],
};

/**
 * Joins the compiled client into one file, because finding and reading a hundred would be most of
 * its load time. The entry points share that file, and so their classes. A module in it still runs
 * only when an entry point needs it.
 */
export function bundleClient(compiled) {
  const folder = join(compiled, 'bundle');
  const options = {
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    // V8 keeps the source in memory, at two bytes a character if a comment has one beyond Latin-1.
    minifyWhitespace: true,
    lineLimit: 160,
  };
  const loaders = Object.entries(ENTRIES).map(
    ([name, [path]]) => `exports['${name}'] = () => require('${path}');`,
  );
  require('esbuild').buildSync({
    stdin: { contents: loaders.join('\n'), resolveDir: compiled },
    absWorkingDir: compiled,
    outfile: join(folder, 'modules.js'),
    ...options,
  });
  // On its own, so that Node's loader thread reads no more than it needs.
  require('esbuild').buildSync({
    entryPoints: [join(compiled, 'instrumentation/loading/loader-thread.js')],
    absWorkingDir: compiled,
    outfile: join(folder, 'spanline-loader.js'),
    footer: { js: '0 && (module.exports = { initialize, load });' },
    ...options,
  });
  for (const [name, [path, given]] of Object.entries(ENTRIES)) {
    const names = given ?? Object.keys(require(join(compiled, path)));
    const loaded = `require('./modules.js')['${name}']()`;
    // A plain object, as jaeger-client's is. With the compiler's `__esModule` mark a transpiled
    // default import would be undefined, and with its getters a test could not stub an export.
    const exported = names.length > 0 ? `{ ...${loaded} }` : loaded;
    // The second line never runs. Node reads it, to know what `import` may ask for.
    const text = `module.exports = ${exported};\n0 && (module.exports = { ${names.join(', ')} });\n`;
    writeFileSync(join(folder, `${name}.js`), text);
  }
}
