import { writeFileSync } from 'node:fs';
import { execSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { startJaeger } from '../support/jaeger';
import { startJaegerAgent } from '../support/jaeger-agent';
it('x', async () => {
  const j = await startJaeger(); const a = await startJaegerAgent(j);
  console.log(execSync(`ss -tunap | grep -E 'pid=(${j.program.process.pid}|${a.program.process.pid}),'`).toString());
  expect(1).toBe(1);
});
