import { describe, expect, it } from 'vitest';
import { targetAt } from './harness.js';

const relation = { schema: 'shop', name: 'order' };
const dialectOf = (url: string) => targetAt({ url }).dialect;

// These texts are part of a node's fingerprint, so a change to one rebuilds users' tables.
describe.each(['duckdb:///:memory:', 'postgresql://ada@localhost/db'])('%s', (url) => {
  const dialect = dialectOf(url);
  const merge = { into: relation, alias: 'h', source: 'rows', sourceAlias: 's', on: 'h.id = s.id' };
  const head = 'MERGE INTO shop."order" AS h USING rows AS s ON h.id = s.id';
  const values = [
    { column: 'id', value: 's.id' },
    { column: 'To', value: '1' },
  ];

  it('writes the clauses of a MERGE that have something to do', () => {
    const insert = 'WHEN NOT MATCHED THEN INSERT (id, "To") VALUES (s.id, 1)';
    expect([
      dialect.mergeStatement({ ...merge, update: values, insert: values }),
      dialect.mergeStatement({ ...merge, update: [], insert: values }),
      dialect.mergeStatement({ ...merge, update: values.slice(1), updateIf: 'a OR b' }),
    ]).toEqual([
      `${head}\nWHEN MATCHED THEN UPDATE SET id = s.id, "To" = 1\n${insert}`,
      `${head}\n${insert}`,
      `${head}\nWHEN MATCHED AND (a OR b) THEN UPDATE SET "To" = 1`,
    ]);
  });

  it('writes ALTER and COMMENT', () => {
    expect([
      dialect.columnTypeStatement(relation, 'To', 'varchar(3)'),
      dialect.commentStatement({ relation, kind: 'view', text: "it's" }),
      dialect.commentStatement({ relation, kind: 'view', column: 'To', text: 'x' }),
    ]).toEqual([
      'ALTER TABLE shop."order" ALTER COLUMN "To" TYPE varchar(3)',
      `COMMENT ON VIEW shop."order" IS 'it''s'`,
      `COMMENT ON COLUMN shop."order"."To" IS 'x'`,
    ]);
  });
});

it('writes comments in the forms that Spark has', () => {
  const comment = (kind, column?) =>
    dialectOf('spark://localhost/lake').commentStatement({ relation, kind, column, text: 'x' });
  expect([comment('table'), comment('table', 'id'), comment('view'), comment('view', 'id')]).toEqual([
    `COMMENT ON TABLE lake.shop."order" IS 'x'`,
    `ALTER TABLE lake.shop."order" ALTER COLUMN id COMMENT 'x'`,
    `ALTER VIEW lake.shop."order" SET TBLPROPERTIES ('comment' = 'x')`,
    undefined,
  ]);
});
