// Installs and builds other people's programs into test/interop/build, and repeats no work.
//
//   node test/interop/prepare.mjs [consul] [mongodb] [npm] [libraries] [nodes] [java] [kafka] [go-clients] [jaeger] [jaeger-agent]
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installNode, installSqlite, LATER_NODES } from '../../scripts/later-nodes.mjs';
import { ROOT, run, runNpm } from '../../scripts/run.mjs';

const here = (...path) => join(ROOT, 'test/interop', ...path);

const STEPS = {
  consul: () => installFromCondaForge('consul', 'consul'),
  mongodb: () => installFromCondaForge('mongod', 'mongodb', '=8.0'),
  npm() {
    unlessMadeFrom(['package-lock.json'], 'node_modules', () => {
      // Not `npm ci`: the lock file has chdb's engine for Linux on x64 alone, and it wants them all.
      const flags = ['--no-save', '--ignore-scripts', '--no-audit', '--no-fund'];
      runNpm('Installing the Node clients and chdb', ['install', '--prefix', here(), ...flags]);
    });
  },
  libraries() {
    for (const versions of ['libraries/current', 'libraries/previous']) {
      unlessMadeFrom([`${versions}/package-lock.json`], `${versions}/node_modules`, () => {
        // The libraries are tested one by one, so their demands on each other do not matter.
        const flags = ['--no-save', '--ignore-scripts', '--legacy-peer-deps', '--no-audit'];
        runNpm(`Installing ${versions}`, ['install', '--prefix', here(versions), ...flags]);
      });
    }
  },
  nodes() {
    for (const version of LATER_NODES) {
      installNode(version);
      installSqlite(version);
    }
  },
  java() {
    const [pom, source] = ['java-client/pom.xml', 'java-client/Client.java'];
    fetchJars('the Java client', pom, 'build/jars');
    unlessMadeFrom([pom, source], 'build/classes', (classes) => {
      const flags = ['-encoding', 'UTF-8', '-cp', here('build/jars/*'), '-d', classes];
      run('Compiling the Java client', 'javac', [...flags, here(source)]);
    });
  },
  kafka: () => fetchJars('Kafka', 'kafka/pom.xml', 'build/kafka'),
  'go-clients': () => buildGo('go', './clients', 'go-clients'),
  jaeger: () => buildGo('go', 'github.com/jaegertracing/jaeger/cmd/jaeger', 'jaeger'),
  // A module of its own, since one module cannot hold two versions of Jaeger.
  'jaeger-agent': () =>
    buildGo('jaeger-agent', 'github.com/jaegertracing/jaeger/cmd/agent', 'jaeger-agent'),
};

function installFromCondaForge(command, name, version = '') {
  const folder = here('build', name);
  if (existsSync(join(folder, 'bin', command)) || isInstalled(command)) return;
  if (!isInstalled('micromamba')) {
    throw new Error(
      `Found no ${command}, and no micromamba to install it with. Put one on the PATH.`,
    );
  }
  rmSync(folder, { recursive: true, force: true });
  const words = ['create', '-y', '-q', '-p', folder, '-c', 'conda-forge', name + version];
  run(`Installing ${name} with micromamba`, 'micromamba', words);
}

function fetchJars(what, pom, folder) {
  unlessMadeFrom([pom], folder, (jars) => {
    const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${jars}`];
    run(`Fetching ${what} with Maven`, 'mvn', ['-B', '-q', '-f', here(pom), ...goal]);
  });
}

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
    `${error.message}\nThe suite needs Go 1.24.6, a JDK 17, Maven and Consul 1.7, or later ones, and the programs that .ci/run installs.`,
  );
  process.exit(1);
}
