import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { stringify as toToml } from 'smol-toml';
import { expect, it } from 'vitest';
import { stringify as toYaml } from 'yaml';
import { StartupError } from '../../service/startup-error';
import { optionsOf } from './entries';
import { LiveSettings } from './live-settings';
import { referencePage } from './reference';
import { NAMES } from './schema';
import { flagOf, GROUPS, keyOf, maskUrl, variableOf } from './setting';
import { documentEntries } from './sources/document';
import { environmentEntries, unknownVariableWarnings } from './sources/environment';

const read = (text: string, path = 'file') => optionsOf(documentEntries(text, path, path));

it('gives each setting a key, a flag and two variables of its own', () => {
  const variables = NAMES.map(variableOf).flatMap((each) => [each, `${each}_FILE`]);
  const all = [...NAMES.map(keyOf), ...NAMES.map(flagOf), ...variables, ...GROUPS];
  expect(all.filter((each, index) => all.indexOf(each) !== index)).toEqual([]);
});

it('has the reference page that the schema gives ("npm run docs:settings" writes it)', () => {
  expect(readFileSync('docs/reference/settings.md', 'utf8')).toBe(referencePage());
});

it('reads the same settings from YAML, JSON and TOML, with or without a file extension', () => {
  const documents = fc.record({
    data: fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => text.trim() !== ''),
    portOffset: fc.nat(40_000),
    sync: fc.boolean(),
    log: fc.record({ level: fc.constantFrom('debug', 'silent') }),
    tail: fc.record({ share: fc.double({ min: 1e-9, max: 1, noNaN: true }) }),
    cors: fc.record({ origin: fc.array(fc.domain().map((name) => `https://${name}`)) }),
  });
  fc.assert(
    fc.property(documents, (document) => {
      const { log, tail, cors, ...flat } = document;
      const expected = {
        ...flat,
        logLevel: log.level,
        tailSampleRate: tail.share,
        corsOrigin: cors.origin,
      };
      const texts = {
        yaml: toYaml(document),
        json: JSON.stringify(document, null, '\t'),
        toml: toToml(document),
      };
      for (const [extension, text] of Object.entries(texts)) {
        expect(read(text, `a.${extension}`)).toMatchObject(expected);
        expect(read(`# settings\n${text}`)).toMatchObject(expected);
      }
    }),
    { numRuns: 40 },
  );
});

it('meets any text with settings or with one line that names the source', () => {
  const pieces = [
    ...'{}[]:=,-*&!#"\'\n \t\x1b',
    'a',
    'data',
    'log',
    'level',
    '__proto__',
    '<<',
    '1',
  ];
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30 }), (text) => {
      try {
        expect(read(text).data).toBeTypeOf('string');
      } catch (error) {
        expect(error).toBeInstanceOf(StartupError);
        expect((error as Error).message).toMatch(/^file: \P{Cc}+$/u);
      }
    }),
    { numRuns: 1000 },
  );
});

it.each(['Jose\u0301', 'हिन्दी'])('takes a token whose name has combining marks: %s', (name) => {
  const { authTokens } = read(`auth.tokens: { name: ${name}, token: a, scopes: read }`);
  expect(authTokens[0].name).toBe(name);
});

it('keeps a scalar as it was typed, and takes a null for no value', () => {
  expect(read('data: 007\nhost:\nlog:')).toMatchObject({ data: '007', host: undefined });
  expect(read('data: 1e3').data).toBe('1e3');
});

it.each([
  ['retension: 3d', 'There is no setting "retension". Did you mean retention?'],
  ['port-offset: 1', 'There is no setting "port-offset". Did you mean portOffset?'],
  ['logLevel: warn', 'There is no setting "logLevel". Did you mean log.level?'],
  ['[log]\nlevle = "warn"', 'There is no setting "log.levle". Did you mean log.level?'],
  ['log: { level: warning }', /^file: "warning" is wrong for log.level\. .* Did you mean warn\?$/],
  ['log.level: warn\nlog: { level: info }', 'It sets log.level twice.'],
  ['data: a\ndata: b', 'line 2, column 1 has a syntax error (duplicate key)'],
  ['data: [a]', 'The value is wrong for data. It must be one value'],
  ['cors: { origin: ["*", shop] }', 'wrong for cors.origin. Item 2: It must be like https://'],
  ['cors: { origin: *x }', 'a value that begins with * needs quotes'],
  ['config: other.yaml', 'A file cannot set config. Use --config or SPANLINE_CONFIG.'],
  ['- data', 'It must be a table of settings'],
])('refuses %j', (text, reason) => {
  expect(() => read(text)).toThrow(reason);
});

it.each([
  'forward: ftp://me:hunter2@host',
  'forward: "hunter2',
  'forward = hunter2',
  'a: !hunter2 b',
  'tls.key: LS0tLS1CRUdJTiBQUklWQVRFIEtFWS0tLS0thunter2',
  `tls.clientKey: MIGHAgEAhunter2${'A'.repeat(60)}`,
])('does not repeat the secret in %j', (text) => {
  expect(() => read(text)).toThrow(/^(?!.*hunter2)file: /s);
});

it('tells every listener of a change, though one of them fails', async () => {
  const settings = new LiveSettings({});
  const heard: string[] = [];
  settings.onChange(['data'], () => Promise.reject(new Error('The file is gone.')));
  settings.onChange(['data'], ({ data }) => heard.push(data));
  await expect(settings.change(documentEntries('data: a', '', ''))).rejects.toThrow('gone');
  expect(heard).toEqual(['a']);
});

it('masks whatever in a URL may be a key', () => {
  expect(maskUrl('https://me:p@ss@host/a?raw&token=t')).toBe(
    'https://********@host/a?raw&token=********',
  );
});

it("passes over empty variables and Kubernetes' own, and points out a mistyped one", () => {
  const env = {
    SPANLINE_HOST: '',
    SPANLINE_PORT: 'tcp://10.0.0.1:16686',
    SPANLINE_COLLECTOR_PORT_4318_TCP_ADDR: '10.0.0.2',
    SPANLINE_COLLECTOR_SERVICE_HOST: '10.0.0.2',
    SPANLINE_RETENSION: '1d',
  };
  expect(environmentEntries(env)).toEqual({});
  expect(unknownVariableWarnings(env)).toEqual([
    'The variable SPANLINE_RETENSION is not a setting. Did you mean SPANLINE_RETENTION?',
  ]);
});
