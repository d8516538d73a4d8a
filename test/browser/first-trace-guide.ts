import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { runProgram } from '../support/programs';
import { ROOT, temporaryFolder } from '../support/spanline';

const APP_OF_THE_SDK = `
  const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
  const sdk = require('@opentelemetry/sdk-trace-node');
  const spanProcessors = [new sdk.BatchSpanProcessor(new OTLPTraceExporter())];
  const provider = new sdk.NodeTracerProvider({ spanProcessors });
  provider.getTracer('app').startSpan('by the SDK').end();
  provider.shutdown();`;

/** Runs the snippets that send a trace as the guide shows them, and waits for their traces. */
export async function followGuide(page: Page, { token = '', env = {} } = {}): Promise<void> {
  await page.getByRole('heading', { name: 'No traces yet' }).waitFor();
  const snippets = await page.locator('pre').allInnerTexts();
  const [install, program, exports] = snippets.map((text) => text.replace('TOKEN', token));

  await runProgram(program, { project: projectWith(install), env });
  await page.getByRole('link', { name: /hello/ }).first().waitFor();

  const exported = execFileSync('sh', ['-c', `${exports}\nenv`], { encoding: 'utf8', env: {} });
  const settings = exported.match(/^OTEL_.*/gm)?.map((line) => line.split(/=(.*)/)) ?? [];
  await runProgram(APP_OF_THE_SDK, { env: { ...Object.fromEntries(settings), ...env } });
  await page.reload();
  await page
    .getByRole('link', { name: /by the SDK/ })
    .first()
    .waitFor();
}

/** An app that has nothing but what the command installs. npm links a folder under its package's name. */
function projectWith(install: string): string {
  const folder = install.replace('npm install /path/to/the/clone', ROOT);
  const project = temporaryFolder();
  mkdirSync(join(project, 'node_modules'));
  writeFileSync(join(project, 'package.json'), '{}');
  symlinkSync(folder, join(project, 'node_modules', require(join(folder, 'package.json')).name));
  return project;
}
