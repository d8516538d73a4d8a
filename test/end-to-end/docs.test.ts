import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transform } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { documentEntries } from '../../cli/settings/sources/document';
import { makeIntake } from '../support/intake';
import { testContext } from '../support/parts';
import { runProgram } from '../support/programs';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const PAGES = [
  'README.md',
  'client/README.md',
  'examples/README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(ROOT, page), 'utf8') }));

const SAMPLES = PAGES.flatMap(({ page, text }) =>
  [...text.matchAll(/^```js\n(.*?)^```/gms)].map(([, source], index) => ({
    page,
    number: index + 1,
    source,
  })),
);

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
});
afterAll(cleanUp);

it.each(SAMPLES)('runs sample $number of $page', async ({ source }) => {
  const stored = () => server.metric(14268, 'spanline_collector_spans_stored_total');
  const before = await stored();
  const { stderr } = await runProgram(source, { portOffset: server.portOffset });
  expect(stderr).toBe('');
  if (source.includes('spanline-client')) await expect.poll(stored).toBeGreaterThan(before);
});

it("runs the architecture page's processor", async () => {
  const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
  const { code } = await transform(/^```ts\n(.*?)^```/ms.exec(page)[1], { loader: 'ts' });
  const { dropHealthChecks } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  const context = testContext();
  const stored = [];
  const write = async (spans) => void stored.push(...spans.map(({ name }) => name));
  const { intake } = makeIntake(context, { write }, { extra: [dropHealthChecks] });
  const spans = ['GET /health', 'GET /cart'].map((name) => makeSpan({ name }));
  await intake.accept('otlp-http', { spans, rejectedSpans: 0, rejectionReason: '' }, 10);
  expect(stored).toEqual(['GET /cart']);
  expect(await context.series('spanline_collector_spans_')).toMatchObject({ sampled_out_total: 1 });
});

it('shows only configurations that are valid', () => {
  const documents = PAGES.flatMap(({ page, text }) =>
    [...text.matchAll(/^```yaml\n(.*?)^```/gms)].map(([, yaml]) => documentEntries(yaml, '', page)),
  );
  expect(documents).toContainEqual(expect.objectContaining({ authTokens: expect.anything() }));
});

it('links to, and names, only files that exist', () => {
  const missing = PAGES.flatMap(({ page, text }) => {
    const linked = [...text.matchAll(/\]\((?!http|#)([^)#]+)/g)].map(([, to]) =>
      join(dirname(page), to),
    );
    const named = [...text.matchAll(/`([\w-]+\/[\w./-]+\.(?:tsx?|md))`/g)].map(([, path]) => path);
    return [...linked, ...named].filter((path) => !existsSync(join(ROOT, path)));
  });
  expect(missing).toEqual([]);
});

it('links only to headings that exist', () => {
  const headings = new Set(
    PAGES.flatMap(({ page, text }) =>
      [...text.replace(/^```.*?^```/gms, '').matchAll(/^#+ (.+)/gm)].map(([, title]) => {
        const letters = title.toLowerCase().replace(/[^\w -]/g, '');
        return `${join(page)}#${letters.replaceAll(' ', '-')}`;
      }),
    ),
  );
  const linked = PAGES.flatMap(({ page, text }) =>
    [...text.matchAll(/\]\((?!http)([^)#]*)(#[^)]+)/g)].map(
      ([, to, anchor]) => (to ? join(dirname(page), to) : join(page)) + anchor,
    ),
  );
  expect(linked).not.toEqual([]);
  expect(linked.filter((link) => !headings.has(link))).toEqual([]);
});

it('lists every page in the README', () => {
  const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
  const pages = PAGES.map(({ page }) => page).filter((page) => page.startsWith('docs/'));
  expect(pages.filter((page) => !readme.includes(`](${page})`))).toEqual([]);
});
