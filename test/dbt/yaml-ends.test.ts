import { expect, test } from 'vitest';
import { dbtProject } from './project.js';

test('a block of text at the end of a YAML file has no last line break, as in dbt', async () => {
  const project = dbtProject({
    'models/a.sql': "select '{{ model.description | length }} {{ model.meta.note | length if execute }}' as sizes",
    'models/p.yml': 'models:\n  - name: a\n    meta:\n      note: |\n        abc\n    description: >\n      abc\n\n',
  });
  await project.build();
  expect(await project.rows('from a')).toEqual([['3 4']]);
});
