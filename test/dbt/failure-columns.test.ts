import { expect, test } from 'vitest';
import { dbtProject } from './project.js';

test("the failures of the built-in tests have dbt's columns", async () => {
  const project = dbtProject(
    {
      'models/a.sql': 'select * from (values (1, 1), (1, 2), (null, 3)) t (id, n)',
      'models/p.yml': `
        models:
          - name: a
            columns:
              - name: id
                data_tests:
                  - unique: {name: twice, config: {fail_calc: sum(n_records)}}
                  - not_null: {name: missing}
                  - accepted_values: {name: odd, arguments: {values: [2]}}
                  - relationships: {name: lone, arguments: {to: "ref('a')", field: n + 1}}`,
    },
    'data_tests: {+severity: warn}',
  );
  await project.ok('build', '--store-failures');
  const stored = (name: string) => project.objects(`from main_dbt_test__audit.${name} limit 1`);
  expect(await stored('twice')).toEqual([{ unique_field: 1, n_records: 2 }]);
  expect(await stored('missing')).toEqual([{ id: null, n: 3 }]);
  expect(await stored('odd')).toEqual([{ value_field: 1, n_records: 2 }]);
  expect(await stored('lone')).toEqual([{ from_field: 1 }]);
});
