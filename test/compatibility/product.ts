import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { loopbackIdentity } from '../support/certificates';
import { Agent } from '../support/mcp-clients';
import { type Launch, ROOT, Spanline, temporaryFolder } from '../support/spanline';

export interface Setting {
  /** A setting that says where settings come from has no key. */
  readonly key?: string;
  readonly flag: string;
  readonly variable: string;
  /** A value that the release accepts. */
  readonly example: string;
}

/** Prints each export, and the members of each class and object, private ones too. */
const LIST_EXPORTS = `
  const membersOf = (value) => value && value !== Object.prototype && value !== Function.prototype
    ? [...Object.getOwnPropertyNames(value), ...membersOf(Object.getPrototypeOf(value))] : [];
  const entry = require(process.argv[1]);
  const exported = typeof entry === 'function' ? { default: entry, ...entry } : entry;
  for (const [name, value] of Object.entries(exported)) {
    console.log(name);
    if (Object(value) !== value) continue;
    for (const member of membersOf(value)) console.log(name + '.' + member);
    for (const member of membersOf(value.prototype)) console.log(name + '.prototype.' + member);
  }`;

const run = promisify(execFile);
const linesOf = (text: string): string[] => text.split('\n').filter(Boolean);

/** A built checkout of Spanline, observed from outside. Each method lists facts, one per string. */
export class Product {
  constructor(readonly root = ROOT) {}

  start(words: string[], env: Launch['env'] = {}): Promise<Spanline> {
    return Spanline.start(words, { command: this.#command, env });
  }

  /** With no more flags than the command needs. */
  async startRole(command: string): Promise<Spanline> {
    const needs: Record<string, string[]> = {
      agent: ['--collector', `http://${await downAddress()}`],
      ingester: ['--queue', `nats://${await downAddress()}`],
    };
    return this.start([command, ...(needs[command] ?? [])]);
  }

  /** Such as `spanline-client/middleware koaTracing` and `spanline type Sampler`. */
  async exports(): Promise<string[]> {
    const facts: string[] = [];
    for (const cwd of [this.root, join(this.root, 'client')]) {
      const { name, exports } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
      for (const [path, { types }] of Object.entries<{ types?: string }>(exports)) {
        const specifier = name + path.slice(1);
        facts.push(specifier);
        if (!types) continue;
        const { stdout } = await run(process.execPath, ['-e', LIST_EXPORTS, specifier], { cwd });
        const declared = declaredNames(readFileSync(join(cwd, types), 'utf8'));
        const names = [...linesOf(stdout), ...declared.map((each) => `type ${each}`)];
        facts.push(...names.map((each) => `${specifier} ${each}`));
      }
    }
    return facts;
  }

  /** Such as `spanline search --limit <value>`. Aliases and hidden commands and flags count. */
  async commands(): Promise<string[]> {
    const spy = this.#spy('commands');
    await new Spanline([], { command: this.#command, env: spy.env }).exited;
    return spy.facts();
  }

  /** The variables that the tracer reads. It reads some only if others are set, or are not. */
  async clientVariables(): Promise<string[]> {
    const spy = this.#spy('variables');
    const otlp = { OTEL_TRACES_EXPORTER: 'otlp', OTEL_TRACES_SAMPLER: 'traceidratio' };
    const program = "require('spanline').initTracerFromEnv({ disable: true })";
    for (const env of [spy.env, { ...spy.env, ...otlp }]) {
      await run(process.execPath, ['-e', program], { cwd: this.root, env });
    }
    return spy.facts();
  }

  /** The keys of the settings that `spanline config` reports as set, when it is given these. */
  async keysSetBy(way: 'key' | 'flag' | 'variable', server: string, settings: Setting[]) {
    const cwd = temporaryFolder();
    const entries = settings.map((setting) => [setting[way], setting.example]);
    writeFileSync(join(cwd, 'settings.json'), way === 'key' ? nested(entries) : '{}');
    const flags = { key: ['--config', 'settings.json'], flag: entries.flat(), variable: [] }[way];
    const env = way === 'variable' ? Object.fromEntries(entries) : {};
    const words = ['config', server, '--json', ...flags];
    const config = new Spanline(words, { command: this.#command, cwd, env });
    // It prints the values before it finds that the examples' files do not exist.
    await config.exited;
    if (!config.stdout) throw new Error(config.stderr);
    return Object.entries<{ source: string }>(JSON.parse(config.stdout))
      .filter(([key, { source }]) => source !== 'default' && (way !== 'key' || key !== 'config'))
      .map(([key]) => key);
  }

  /** Such as `agent spanline_x_total counter` and `agent spanline_x_total{reason}`. */
  async metrics(): Promise<string[]> {
    const address = await downAddress();
    const consul = `--consul-address http://${address}`;
    const sampling = `--sampling-file ${fileWith('{}')} --sampling-target 1 --tail-share 0.5`;
    const { cert, key } = await loopbackIdentity();
    const tls = `--tls-cert ${fileWith(cert)} --tls-key ${fileWith(key)} --tls-except 14268`;
    const roles: [string, number, string][] = [
      ['serve', 16686, `serve --forward http://${address}`],
      ['agent', 5778, `agent --collector consul+http://collectors ${consul}`],
      ['query', 16686, 'query'],
      ['mcp', 16686, `query --mcp-tracing --mcp-tracing-endpoint http://${address}`],
      ['sampling', 14268, `collector ${sampling} --tail-peers http://${address}`],
      ['tls', 14268, `collector ${tls}`],
      ['consul', 14268, `collector --consul-service collectors ${consul}`],
      ['queue', 14268, `collector --queue nats://${address}`],
      ['ingester', 14270, `ingester --queue nats://${address}`],
    ];
    const facts: string[] = [];
    for (const [role, port, words] of roles) {
      const ofRole = await this.#metricsOf(words.split(' '), port);
      facts.push(...ofRole.map((fact) => `${role} ${fact}`));
    }
    return facts;
  }

  async #metricsOf(words: string[], port: number): Promise<string[]> {
    const spy = this.#spy('metrics');
    const server = await this.start(words, spy.env);
    const page = await (await fetch(server.url(port, '/metrics'))).text();
    await server.stop('SIGKILL');
    const types = [...page.matchAll(/^# TYPE (.*)/gm)].map(([, nameAndType]) => nameAndType);
    return [...types, ...spy.facts().filter((fact) => page.includes(fact.split('{')[0]))];
  }

  get #command(): string[] {
    return [process.execPath, join(this.root, 'dist/cli/main.js')];
  }

  #spy(subject: string) {
    const file = fileWith('');
    const NODE_OPTIONS = `--require "${join(ROOT, 'test/compatibility/spy.cjs')}"`;
    return {
      env: { NODE_OPTIONS, SPY_FILE: file, SPY_ON: subject, SPY_ROOT: this.root },
      facts: () => linesOf(readFileSync(file, 'utf8')),
    };
  }
}

/** Such as `get_trace requires [trace_id]` and `get_trace trace_id: string`. */
export async function mcpTools(server: Spanline): Promise<string[]> {
  const { client } = await Agent.overHttp(server.url(16686, '/mcp'));
  const { tools } = await client.listTools();
  await client.close();
  return tools.flatMap(({ name, inputSchema: { properties = {}, required = [] } }) => [
    `${name} requires [${required.toSorted()}]`,
    ...Object.entries<any>(properties).flatMap(([argument, schema]) =>
      (schema.enum ?? [schema.type]).map((value: string) => `${name} ${argument}: ${value}`),
    ),
  ]);
}

/**
 * What an empty store answers to an empty request, such as `16686 GET /api/services`. It is
 * "no route" if the server treats the path as it treats one that it does not know.
 */
export async function answerTo(server: Spanline, route: string): Promise<string> {
  const [port, method, path] = route.split(' ');
  if (method === 'gRPC') return grpcAnswer(server.port(Number(port)), path);
  const ask = async (target: string) => {
    const response = await fetch(server.url(Number(port), target), { method, redirect: 'manual' });
    const type = response.headers.get('content-type')?.split(';')[0] ?? 'empty';
    const head = `${response.status} ${type}`;
    // A live tail never ends.
    const body = await (response.ok ? response.body?.cancel() : response.text());
    return { head, whole: `${head} ${body?.replaceAll(target, '')}` };
  };
  const [answer, unknown] = [await ask(path), await ask(`${path}/no/such/route`)];
  return answer.head.startsWith('404') && answer.whole === unknown.whole ? 'no route' : answer.head;
}

function grpcAnswer(port: number, path: string): Promise<string> {
  const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
  const same = (bytes: Buffer) => bytes;
  return new Promise((resolve) => {
    client.makeUnaryRequest(path, same, same, Buffer.alloc(0), (error) => {
      client.close();
      resolve(
        error?.code === grpc.status.UNIMPLEMENTED ? 'no route' : grpc.status[error?.code ?? 0],
      );
    });
  });
}

/** Stands in for NATS, Consul or a collector that is down. Every role starts without those. */
async function downAddress(): Promise<string> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export function fileWith(text: string): string {
  const path = join(temporaryFolder(), 'file.json');
  writeFileSync(path, text);
  return path;
}

function declaredNames(declarations: string): string[] {
  const lists = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
  const single = [...declarations.matchAll(/^export (?:declare )?\w+ (\w+)/gm)];
  return [...lists, ...single].flatMap(([, names]) => names.match(/\w+(?=\s*(,|$))/g) ?? []);
}

function nested(entries: (string | undefined)[][]): string {
  const document: any = {};
  for (const [key = '', value] of entries) {
    const [first, second] = key.split('.');
    document[first] = second ? { ...document[first], [second]: value } : value;
  }
  return JSON.stringify(document);
}
