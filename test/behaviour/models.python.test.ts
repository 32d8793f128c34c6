import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { dbtProject } from '../dbt/project.js';
import { type Files, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget, type TestTarget } from '../support/targets.js';

let venv: string;
beforeAll(() => {
  venv = execFileSync(path.resolve(import.meta.dirname, '../../python/environment'), { encoding: 'utf8' }).trim();
}, 600_000);

const model = (...lines: string[]) => `def model(dbt, session):\n${lines.map((line) => `    ${line}\n`).join('')}`;

function project(files: Files, target: TestTarget = duckdbTarget): TestProject {
  const made = new TestProject(files, { target });
  made.env.VIRTUAL_ENV = venv;
  return made;
}

describe.each([duckdbTarget, postgresTarget])('a Python model on $name', (target) => {
  it('returns a relation, a frame or a table, and is tested before it is published', async () => {
    const p = project(
      {
        'seeds/s.csv': 'id,price,name\n1,1.25,Zoë\n2,,\n',
        'models/cheap.sql': "{{ config(materialized='ephemeral') }} select * from s where price < 100",
        'models/helper.py': 'def twice(x):\n    return 2 * x\n',
        'models/rel.py': model("return dbt.ref('cheap').project('id, price * 2 as price, name')"),
        'models/pandas.py': `import pandas\nfrom helper import twice\n${model(
          "dbt.config(meta={'by': 3})",
          "ids = dbt.ref('s').df()['id']",
          "return pandas.DataFrame({'n': twice(ids) * dbt.config.meta_get('by'), 'none': None})",
        )}`,
        'models/pl.py': model("return dbt.ref('rel').pl().lazy().select('name')"),
        'models/arrow.py': model("return dbt.ref('s').filter('false').to_arrow_table()"),
        'tests/small.sql': 'select * from rel where price > 9',
      },
      target,
    );
    await p.build();
    expect(await p.rows('select * from rel')).toEqual([[1, 2.5, 'Zoë']]);
    expect(await p.rows('select * from pandas order by n')).toEqual([
      [6, null],
      [12, null],
    ]);
    expect(await p.rows('select name, (select count(price) from arrow) from pl')).toEqual([['Zoë', 0]]);
    expect(await p.build('-s', 'rel')).toEqual(['rel']);
    p.write({ 'seeds/s.csv': 'id,price,name\n1,50,Zoë\n' });
    await p.fails(1, '-s', '+rel');
    expect(await p.rows('select price from rel')).toEqual([[2.5]]);
  });

  it('reads its own table and a source through the session, and adds to it', async () => {
    const p = dbtProject(
      {
        'models/many.sql': "{{ config(materialized='table') }} select * from generate_series(1, 20000) t (n)",
        'models/sources.yml': "sources: [{name: own, schema: '{{ target.schema }}', tables: [{name: many}]}]",
        'models/log.py': model(
          "dbt.config(materialized='incremental', unique_key='run')",
          "last = session.sql(f'select max(run) from {dbt.this}').fetchone()[0] if dbt.is_incremental else 0",
          "rows = dbt.source('own', 'many')",
          "print('run', last + 1, 'of', dbt.this.identifier)",
          "return session.sql(f'select {last + 1} as run, count(*) + (select max(n) from many) as n from rows')",
        ),
      },
      'models: {+materialized: view}',
      target,
    );
    p.write({ 'slsb.yml': `python: ${venv}/bin/python` });
    await p.build('-s', 'many');
    await p.build('-s', 'log');
    expect((await p.ok('build', '-s', 'log')).stderr).toContain('run 2 of log');
    expect(await p.rows('select * from log order by run')).toEqual([
      [1, 40000],
      [2, 40000],
    ]);
  });
});

it("passes each of DuckDB's values through Python unchanged", async () => {
  const p = project({
    'models/all.sql': `select * exclude (large_enum, medium_enum), '{"a": 1}'::json as j, [{'i': interval '-1 microsecond'}] as deep
      from test_all_types()`,
    'models/same.py': model("return dbt.ref('all')"),
  });
  await p.build();
  const shown = (name: string) => p.rows(`select typeof(t), t::varchar from "${name}" t`);
  expect(await shown('same')).toEqual(await shown('all'));
});

it("keeps PostgreSQL's numbers and times", async () => {
  const p = project(
    {
      'models/a.sql': `select 9007199254740993 as big, 1::smallint as small, 1 / 3.0 as third, 0.1::float8 as f, '' as blank,
        timestamptz '2024-01-01 12:00:00.000001+02' as moment, date '2024-02-29' as on_day, true as yes, gen_random_uuid() as id`,
      'models/same.py': model("return dbt.ref('a')"),
    },
    postgresTarget,
  );
  await p.build();
  expect(await p.rows('select count(*) from (select * from a intersect select * from same) both_of_them')).toEqual([
    [1],
  ]);
});

it('writes an external model', async () => {
  const p = project({
    'models/e.py': model(
      "dbt.config(materialized='external', location='e.csv')",
      "return session.sql('select 1 as x')",
    ),
  });
  await p.build();
  expect(p.read('e.csv')).toBe('x\n1\n');
});

it('shows a fault at the line of the model, and no secret', async () => {
  const p = project({
    'models/raises.py': `import os\ndef inner():\n    raise ValueError(os.environ['API_KEY'])\n${model('return inner()')}`,
    'models/lacks.py': `import not_installed\n${model('pass')}`,
    'models/broken.py': model('x = 1', 'return x +'),
    'models/nothing.py': model('return 3'),
    'models/dies.py': model('import os', 'os._exit(7)'),
    'models/a.sql': 'select 1 as x',
    'models/unordered.py': model("return session.sql('select * from a')"),
    'models/slow.py': model('dbt.config(timeout=1)', 'import time', 'time.sleep(600)'),
    'models/writes.py': model("session.execute('create table aside as select 1')", "return session.table('aside')"),
  });
  p.env.API_KEY = 'sesame-1234';
  await p.build('-s', 'a');
  const text = await p.fails(1);
  expect(text).toMatch(/ValueError: \*\*\*\n.*raises\.py:3:5[\s\S]*raises\.py:5 in model/);
  expect(text).toMatch(/has no module "not_installed"\n.*lacks\.py:1/);
  expect(text).toMatch(/SyntaxError.*\n.*broken\.py:3/);
  expect(text).toContain('must return a relation, a pandas or Polars frame, or an Arrow table, not int');
  expect(text).toContain('exited with status 7');
  expect(text).toContain('"unordered" may read "a" through its session');
  expect(text).toContain('ran past its timeout');
  expect(text).toContain('"writes" made aside in its session');
  expect(text).not.toContain('sesame');
});
