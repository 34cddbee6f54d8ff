import { OURS } from '../harness/report.ts';
import type { Testbed } from '../harness/testbed.ts';
import { measureScaffolding } from '../scaffold.ts';

export async function scaffoldingRow(testbed: Testbed): Promise<void> {
  await testbed.stopAll();
  const { ours, vite } = await measureScaffolding(testbed.options.rounds ?? 31);
  testbed.report.figures('Scaffolding, ms', { [OURS]: ours, 'create-vite': vite });
  testbed.report.compare({
    work: 'Scaffolding with `--no-install --no-git`',
    against: 'create-vite',
    target: { atMost: 2 },
    ours,
    rivals: { 'create-vite': vite },
  });
}
