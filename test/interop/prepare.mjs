// Installs and builds other people's programs into test/interop/build, and repeats no work.
//
//   node test/interop/prepare.mjs [consul] [npm] [java] [go-clients] [jaeger] [jaeger-agent]
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, runNpm } from '../../scripts/run.mjs';

const here = (...path) => join(ROOT, 'test/interop', ...path);

const STEPS = {
  consul() {
    const folder = here('build/consul');
    if (existsSync(join(folder, 'bin/consul')) || isInstalled('consul')) return;
    if (!isInstalled('micromamba')) {
      throw new Error(
        'Found no consul, and no micromamba to install it with. Put one on the PATH.',
      );
    }
    rmSync(folder, { recursive: true, force: true });
    const words = ['create', '-y', '-q', '-p', folder, '-c', 'conda-forge', 'consul'];
    run('Installing Consul with micromamba', 'micromamba', words);
  },
  npm() {
    unlessMadeFrom(['package-lock.json'], 'node_modules', () => {
      // Not `npm ci`: the lock file has chdb's engine for Linux on x64 alone, and it wants them all.
      const flags = ['--no-save', '--ignore-scripts', '--no-audit', '--no-fund'];
      runNpm('Installing the Node clients and chdb', ['install', '--prefix', here(), ...flags]);
    });
  },
  java() {
    const [pom, source] = ['java-client/pom.xml', 'java-client/Client.java'];
    unlessMadeFrom([pom], 'build/jars', (jars) => {
      const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${jars}`];
      run('Fetching the Java client with Maven', 'mvn', ['-B', '-q', '-f', here(pom), ...goal]);
    });
    unlessMadeFrom([pom, source], 'build/classes', (classes) => {
      const flags = ['-encoding', 'UTF-8', '-cp', here('build/jars/*'), '-d', classes];
      run('Compiling the Java client', 'javac', [...flags, here(source)]);
    });
  },
  'go-clients': () => buildGo('go', './clients', 'go-clients'),
  jaeger: () => buildGo('go', 'github.com/jaegertracing/jaeger/cmd/jaeger', 'jaeger'),
  // A module of its own, since one module cannot hold two versions of Jaeger.
  'jaeger-agent': () =>
    buildGo('jaeger-agent', 'github.com/jaegertracing/jaeger/cmd/agent', 'jaeger-agent'),
};

function isInstalled(command) {
  return spawnSync(command, ['--version'], { stdio: 'ignore' }).status === 0;
}

/** Go knows by itself what is up to date. Debug information would only make the build slower. */
function buildGo(module, mainPackage, name) {
  const flags = ['-buildvcs=false', '-gcflags=all=-dwarf=false', '-ldflags=-s -w'];
  const words = ['build', '-C', here(module), ...flags, '-o', here('build', name), mainPackage];
  run(`Bringing ${name} up to date with Go`, 'go', words, { CGO_ENABLED: '0' });
}

function unlessMadeFrom(sources, folder, make) {
  const hash = createHash('sha256');
  for (const source of sources) hash.update(readFileSync(here(source)));
  const digest = hash.digest('hex');
  const stamp = here(folder, '.built-from');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  rmSync(here(folder), { recursive: true, force: true });
  make(here(folder));
  writeFileSync(stamp, digest);
}

try {
  const asked = process.argv.slice(2);
  for (const step of asked.length > 0 ? asked : Object.keys(STEPS)) STEPS[step]();
} catch (error) {
  console.error(
    `${error.message}\nThe suite needs Go 1.24.6, a JDK 17, Maven and Consul 1.7, or later ones, and dnsmasq, nats-server, nginx and Firefox.`,
  );
  process.exit(1);
}
