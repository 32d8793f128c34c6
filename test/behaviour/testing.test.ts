import { describe, expect, it } from 'vitest';
import { type Files, jsonLines, shop, TestProject } from '../support/project.js';
import { testTargets } from '../support/targets.js';

const onColumn = (column: string, tests: string, model = 'm') => ({
  'models/schema.yml': `models:\n  - name: ${model}\n    columns:\n      - name: ${column}\n        data_tests: ${tests}\n`,
});

describe.each(testTargets)('tests on $name', (target) => {
  const project = (files: Files) =>
    new TestProject({ ...shop, 'models/m.sql': 'select * from orders', ...files }, { target });
  const verdicts = async (p: TestProject, ...args: string[]) => {
    const events = jsonLines((await p.run(...args, '--json')).stdout).filter(({ event }) => event === 'test');
    return Object.fromEntries(events.map(({ name, status }) => [name, status]));
  };

  it('keeps the last good table, blocks descendants and shows offending rows', async () => {
    const p = project({ ...onColumn('id', '[unique]'), 'models/child.sql': 'select count(*) as n from m' });
    await p.build();
    p.write({ 'models/m.sql': 'select 77 as id union all select 77' });
    expect(await p.fails(1)).toMatch(/unique_m_id failed[\s\S]*schema\.yml:5[\s\S]*77 +\| 2[\s\S]*blocked +child/);
    expect(await p.rows('select count(*) as m, (select n from child) as child from m')).toEqual([[3, 3]]);
  });

  it('has the four built-in tests, custom ones, and their settings', async () => {
    const p = project({
      'models/m.sql': `select id, customer_id + 2 as customer_id, nullif(amount, 6) as amount, replace(method, 'cash', 'o''hare') as "order" from orders`,
      'macros/t.sql':
        '{% test above(model, column_name, least) %}select * from {{ model }} where {{ column_name }} <= {{ least }}{% endtest %}',
      'models/schema.yml': `models:
  - name: m
    columns:
      - name: order
        tests:
          - accepted_values: {name: listed, values: [card, "o'hare"]}
          - accepted_values: {name: unlisted, arguments: {values: [card]}}
          - unique: {name: filtered, config: {where: id > 1}}
          - unique: {name: lenient, severity: warn}
      - name: amount
        tests:
          - not_null: {name: holes}
          - not_null: {name: few_holes, config: {error_if: '> 5', warn_if: '> 0'}}
          - not_null: {name: fewer_holes, config: {error_if: '> 5', warn_if: '> 2'}}
          - above: {name: custom, least: 12}
          - not_null: {name: off, enabled: false}
      - name: customer_id
        tests:
          - relationships: {name: orphans, to: ref('customers'), field: id}
      - name: id
        tests:
          - relationships: {name: plain, to: orders, field: id}`,
    });
    expect(await verdicts(p, 'build')).toEqual({
      listed: 'passed',
      unlisted: 'failed',
      filtered: 'passed',
      lenient: 'warned',
      holes: 'failed',
      few_holes: 'warned',
      fewer_holes: 'passed',
      custom: 'failed',
      orphans: 'failed',
      plain: 'passed',
    });
  });

  it('runs a new or changed test on an unchanged table, and a passed one no more', async () => {
    const p = project(onColumn('id', '[unique]'));
    await p.build();
    expect(await verdicts(p, 'build')).toEqual({ unique_m_id: 'unchanged' });
    p.write({ ...onColumn('method', '[unique]'), 'models/child.sql': 'select * from m' });
    const events = jsonLines((await p.run('build', '--json', '-s', 'm+')).stdout);
    expect(events.map(({ name, status }) => `${name} ${status}`)).toEqual([
      'unique_m_method failed',
      'm unchanged',
      'child blocked',
    ]);
    await p.fails(1);
  });

  it('runs a test over several models with the last of them that changes', async () => {
    const orphans = 'select * from m where customer_id not in (select id from customers)';
    const p = project({ 'tests/orphans.sql': orphans });
    await p.build();
    p.write({ 'seeds/customers.csv': 'id,name\n2,Ben\n' });
    expect(await p.fails(1)).toContain('orphans');
    expect(await p.rows('select count(*) from customers')).toEqual([[3]]);
  });

  it('leaves a test for later when a partial build leaves one of its tables behind', async () => {
    const p = project({
      'models/b.sql': 'select count(*) as n from m',
      'tests/agree.sql': 'select * from b where n <> (select count(*) from m)',
    });
    await p.build();
    p.write({ 'models/m.sql': 'select 1 as id' });
    expect(await p.build('-s', 'm')).toEqual(['m']);
    expect(await verdicts(p, 'build')).toEqual({ agree: 'passed' });
  });

  it('tests sources before their readers, snippets, seeds, and queries that read no node', async () => {
    const p = project({
      'models/reader.sql': "select * from {{ source('raw', 'outside') }}",
      'models/snip.sql': '--no-execute\nselect * from orders',
      'tests/alone.sql': 'select 1 as x where false',
      'models/schema.yml': `sources: [{name: raw, schema: "{{ target.schema }}", tables: [{name: outside, columns: [{name: x, tests: [not_null]}]}]}]
models: [{name: snip, columns: [{name: id, tests: [unique]}]}]
seeds: [{name: regions, columns: [{name: region, tests: [unique]}]}]`,
    });
    await p.ok('query', 'create table outside as select cast(null as int) as x');
    expect(await verdicts(p, 'build')).toEqual({
      source_not_null_raw_outside_x: 'failed',
      unique_snip_id: 'passed',
      unique_regions_region: 'passed',
      alone: 'passed',
    });
    expect((await p.run('query', 'select * from reader')).exit).toBe(1);
  });

  it('runs tests alone, all of them, and builds nothing', async () => {
    const p = project({ ...onColumn('id', '[unique, not_null]'), 'tests/none.sql': 'select * from m where id > 3' });
    expect((await p.run('test')).text).toContain('"m" is not built');
    await p.build();
    await p.ok('query', 'insert into m (id) values (9)');
    expect(await verdicts(p, 'test')).toEqual({ unique_m_id: 'passed', not_null_m_id: 'passed', none: 'failed' });
    expect(await verdicts(p, 'test', '-s', 'test_name:unique')).toEqual({ unique_m_id: 'passed' });
    expect(await p.rows('select count(*) from m')).toEqual([[4]]);
  });

  it('points at the YAML when a test names no column', async () => {
    const p = project(onColumn('idd', '[unique, not_null]'));
    expect(await p.fails(1)).toMatch(/idd[\s\S]*schema\.yml:5/);
  });

  it('runs unit tests on given rows before the model is built', async () => {
    const unitTest = (total: number) => `unit_tests:
  - name: sums
    model: m
    overrides: {vars: {extra: 100}}
    given:
      - input: ref('orders')
        rows: [{customer_id: 1, amount: 2}, {customer_id: 1, amount: 3}]
      - input: customers
        format: csv
        rows: |
          id,name
          1,Zed
    expect:
      rows: [{name: Zed, total: ${total}}]`;
    const p = project({
      'models/paid.sql': '--no-execute\nselect * from orders where amount > 0',
      'models/m.sql':
        "select c.id, c.name, sum(amount) + {{ var('extra', 0) }} as total from paid join customers c on c.id = customer_id group by 1, 2",
      'models/unit.yml': unitTest(104),
    });
    expect(await p.fails(1)).toMatch(/missing +\| Zed +\| 104\n *unexpected \| Zed +\| 105/);
    expect((await p.run('query', 'select * from m')).exit).toBe(1);
    p.write({ 'models/unit.yml': unitTest(105) });
    expect(await verdicts(p, 'build')).toEqual({ sums: 'passed' });
    expect(await p.rows('select total from m order by 1')).toEqual([[6], [42]]);
  });

  it('unit tests the incremental branch, and refuses an input that is not given', async () => {
    const yaml = (given: string) => ({
      'models/unit.yml': `unit_tests:\n  - {name: t, model: m, overrides: {macros: {is_incremental: true}}, given: [${given}], expect: {format: sql, rows: select 8 as id}}`,
    });
    const p = project({
      'models/m.sql':
        "{{ config(materialized='incremental') }} select id from orders {% if is_incremental() %} where id > (select max(id) from {{ this }}) {% endif %}",
      ...yaml('{input: this, rows: [{id: 7}]}'),
    });
    expect(await p.fails(1)).toContain('gives no rows for orders');
    p.write(yaml('{input: this, rows: [{id: 7}]}, {input: orders, rows: [{id: 7}, {id: 8}]}'));
    expect(await verdicts(p, 'build')).toEqual({ t: 'passed' });
  });

  it('holds a model to its declared types and its contract', async () => {
    const yaml = (config: string, columns: string) => ({
      'models/schema.yml': `models:\n  - name: m\n    config: ${config}\n    columns:\n      ${columns}`,
    });
    const p = project({
      'models/m.sql': "select 'x' as name, 1 as id",
      ...yaml('{}', '- {name: id, data_type: date}'),
    });
    expect(await p.fails(1)).toMatch(/"id" of "m" is integer, but is declared as date[\s\S]*schema\.yml:5/i);
    const contract = '{contract: {enforced: true}}';
    p.write(yaml(contract, '- {name: id, data_type: int}'));
    expect(await p.fails(1)).toContain('"name" that its contract lacks');
    p.write(
      yaml(
        contract,
        '[{name: id, data_type: int, constraints: [{type: check, expression: id > 1}]}, {name: name, data_type: text}]',
      ),
    );
    expect(await p.fails(1)).toContain('check constraint');
    p.write({ 'models/m.sql': "select 'x' as name, 2 as id" });
    await p.build();
    expect(await p.rows('select * from m')).toEqual([[2, 'x']]);
  });
});
