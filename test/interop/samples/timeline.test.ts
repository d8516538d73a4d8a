import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { launchChromium } from '../../browser/chromium';
import { expectPresentable, openTab } from '../../browser/tab';
import { post } from '../../support/senders';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { sampleFiles } from './sample-files';

for (const { name, path } of sampleFiles('zipkin').filter(({ name }) => /smartthings/.test(name))) {
  it(`${name} has a row for each span, below its parent, and a bar where its times say`, async () => {
    const bytes = readFileSync(path);
    const sent = JSON.parse(bytes.toString());
    expect(sent).toHaveLength(1041);
    const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
    await post(server.url(9411, '/api/v2/spans'), 'application/json', bytes);
    // Zipkin reports some spans in parts, which the server joins.
    const [{ spans, processes }] = (await server.api(`/api/traces/${sent[0].traceId}`)).data;
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const { page, complaints } = await openTab(browser, server, `/trace/${sent[0].traceId}`);

    const drawn = await page.getByRole('tree').evaluate(async (tree) => {
      const rows = [];
      const count = tree.scrollHeight / tree.querySelector('[role=treeitem]').clientHeight;
      while (rows.length < count) {
        const row = document.getElementById(`span-row-${rows.length}`);
        if (!row) {
          tree.scrollTop = (tree.scrollHeight * rows.length) / count;
          await new Promise(requestAnimationFrame);
          continue;
        }
        const [bar, track] = ['.bar', '.track'].map((part) =>
          row.querySelector(part).getBoundingClientRect(),
        );
        rows.push({
          // Without the host that a client's span has called.
          name: row.querySelector('.one-line').textContent.split(' → ')[0],
          level: Number(row.ariaLevel),
          from: (bar.left - track.left) / track.width,
          width: bar.width / track.width,
        });
      }
      return rows;
    });

    const startUs = Math.min(...spans.map((span) => span.startTime));
    const wholeUs = Math.max(...spans.map((span) => span.startTime + span.duration)) - startUs;
    const below = (parentId, level) =>
      spans
        .filter(({ references }) => references[0]?.spanID === parentId)
        .sort((a, b) => a.startTime - b.startTime)
        .flatMap((span) => [
          {
            name: `${processes[span.processID].serviceName} ${span.operationName}`,
            level,
            from: expect.closeTo((span.startTime - startUs) / wholeUs, 2),
            width: expect.closeTo(span.duration / wholeUs, 2),
          },
          ...below(span.spanID, level + 1),
        ]);
    expect(drawn).toHaveLength(spans.length);
    expect(drawn).toEqual(below(undefined, 1));
    await expectPresentable(page);
    expect(complaints).toEqual([]);
  });
}
