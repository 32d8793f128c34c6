import { expect, it } from 'vitest';
import { shop, TestProject } from '../support/project.js';

it('builds with the real program', async () => {
  const p = new TestProject({ ...shop, 'models/a.sql': 'select count(*) as n from orders' });
  const { done, output } = p.spawn('build', '--quiet');
  expect([await done, output.text]).toEqual([0, '']);
  expect(await p.rows('from a')).toEqual([[3]]);
});
