import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { postgresTarget, scratchFolder } from '../support/targets.js';

function exporting(...hooks: string[]) {
  const folder = scratchFolder();
  // The server may run as another user.
  fs.chmodSync(folder, 0o777);
  const file = path.join(folder, 'out.csv');
  const files = {
    'seeds/s.csv': 'id,x\n1,1\n',
    'models/m.sql': `{{ config(post_hook=${JSON.stringify(hooks.map((hook) => hook.replace('FILE', `'${file}'`)))}) }} select * from s`,
    'models/m.yml': 'models:\n  - name: m\n    columns: [{name: x, tests: [not_null]}]\n',
  };
  return { project: new TestProject(files, { target: postgresTarget }), exported: () => fs.readFileSync(file, 'utf8') };
}

it.each(['{{ this }}', '{{ this }} (id, x)', '(select * from {{ this }} order by id)'])(
  'COPY %s TO writes only rows that passed, as they were at its place among the hooks',
  async (source) => {
    const { project, exported } = exporting(
      `copy ${source} to FILE (format csv, header)`,
      'update {{ this }} set id = 9',
    );
    await project.build();
    project.write({ 'seeds/s.csv': 'id,x\n1,1\n2,\n' });
    await project.fails(1);
    expect(exported()).toBe('id,x\n1,1\n');
    project.write({ 'seeds/s.csv': 'id,x\n1,1\n2,2\n' });
    await project.build();
    expect(exported()).toBe('id,x\n1,1\n2,2\n');
  },
);

it('refuses to read back a file that is not written yet', async () => {
  const { project } = exporting('copy {{ this }} to FILE', 'copy {{ this }} from FILE');
  expect(await project.fails(1)).toContain('written only when its node is published');
});
