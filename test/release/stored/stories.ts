/** What a release is made to do before its warehouse is stored. Add to a story freely: older fixtures keep their own files. */
import type { Files, TestProject } from '../../support/project.js';

export interface Story {
  /** Where the fixtures keep the project, as the story leaves it. */
  readonly folder: string;
  readonly files: Files;
  tell(project: TestProject): Promise<void>;
}

function seeds(customers: string[], orders: string[], prices: string[]): Files {
  const csv = (...lines: string[]) => `${lines.join('\n')}\n`;
  return {
    'seeds/customers.csv': csv('id,name,city', ...customers),
    'seeds/orders.csv': csv('id,customer_id,ordered_on,cents,status', ...orders),
    'seeds/prices.csv': csv('item,cents,changed_at', ...prices),
  };
}

/** Each day's seeds replace the last, so older rows live on only in the incremental tables and snapshots. */
const DAYS = [
  seeds(
    ['1,Ada,Oslo', "2,O'Brien,Leeds", '3,Søren,Århus'],
    ['1,1,2024-01-01,1250,paid', '2,2,2024-01-01,4000,open', '3,3,2024-01-01,899,paid'],
    ['tea,300,2024-01-01 08:00:00', 'cake,450,2024-01-01 08:00:00'],
  ),
  seeds(
    ['1,Ada,Bergen', "2,O'Brien,Leeds", '3,Søren,Århus'],
    ['2,2,2024-01-02,4000,paid', '4,1,2024-01-02,1999999999,paid'],
    ['tea,320,2024-01-02 08:00:00', 'cake,450,2024-01-01 08:00:00'],
  ),
  seeds(
    ['1,Ada,Tromsø', "2,O'Brien,Leeds"],
    ['5,1,2024-01-03,700,paid', '6,2,2024-01-03,2100,paid', '7,2,2024-01-03,50,open'],
    ['tea,350,2024-01-03 08:00:00'],
  ),
];

/** For the build after an upgrade. */
export const NEXT_DAY = seeds(
  ['1,Ada,Tromsø', "2,O'Brien,York"],
  ['7,2,2024-01-04,50,paid', '8,1,2024-01-04,600,paid'],
  ['tea,400,2024-01-04 08:00:00'],
);

/** The nodes whose rows cannot be made again. */
const SHARED = {
  ...DAYS[0],
  'macros/money.sql': '{% macro from_cents(column) %}cast({{ column }} / 100.0 as decimal(12, 2)){% endmacro %}\n',
  'models/order_log.sql': `{{ config(materialized='incremental') }}
select id, status, {{ from_cents('cents') }} as amount,
  cast('12345678901234567890.0123456789' as decimal(38, 10)) + id as exact
from {{ ref('orders') }}
{% if is_incremental() %}where id > (select max(id) from {{ this }}){% endif %}
`,
  'models/order_status.sql': `{{ config(materialized='incremental', unique_key='id') }}
select id, status from {{ ref('orders') }}
`,
  'models/daily_orders.sql': `{{ config(materialized='incremental', unique_key='ordered_on', incremental_strategy='delete+insert') }}
select ordered_on, count(*) as orders from {{ ref('orders') }} group by ordered_on
`,
  'snapshots/customer_history.sql': `{% snapshot customer_history %}
{{ config(unique_key='id', strategy='check', check_cols=['city'], hard_deletes='invalidate') }}
select * from {{ ref('customers') }}
{% endsnapshot %}
`,
  'snapshots/prices.yml': `snapshots:
  - name: price_history
    relation: ref('prices')
    config: { unique_key: item, strategy: timestamp, updated_at: changed_at, hard_deletes: new_record }
`,
  'models/paid_orders.sql': `{{ config(materialized='table') }}
select cast(id as bigint) as id, cast(customer_id as bigint) as customer_id, {{ from_cents('cents') }} as amount
from {{ ref('orders') }}
where status = 'paid' and cents >= {{ var('smallest_order') }}
`,
  'models/large_orders.sql': `{{ config(materialized='ephemeral') }}
select * from {{ ref('paid_orders') }} where amount > 10
`,
  'models/large_buyers.sql': `{{ config(materialized='view') }}
select customer_id, count(*) as orders from {{ ref('large_orders') }} group by customer_id
`,
  'models/cities.sql': `{{ config(materialized='table', schema='marts', alias='towns',
  pre_hook='select 1', post_hook="update {{ this }} set city = upper(city)") }}
select distinct city from {{ ref('customers') }}
`,
  'models/schema.yml': `models:
  - name: paid_orders
    description: Orders that are paid
    config:
      contract: { enforced: true }
      persist_docs: { relation: true, columns: true }
    columns:
      - name: id
        description: The order's number
        data_type: bigint
        constraints: [{ type: not_null }]
        data_tests: [unique, not_null]
      - name: customer_id
        data_type: bigint
        data_tests:
          - relationships: { to: ref('customers'), field: id }
      - name: amount
        data_type: decimal(12, 2)
  - name: order_status
    columns:
      - name: status
        data_tests:
          - accepted_values: { values: [open, paid], config: { where: id > 0 } }
seeds:
  - name: prices
    config: { column_types: { cents: integer } }
`,
  'tests/amounts_are_positive.sql': "select * from {{ ref('order_log') }} where amount <= 0\n",
};

/** Built for two days, and then deleted from the project. */
const ORPHANS = {
  'models/old_report.sql': "{{ config(materialized='table') }}\nselect count(*) as n from {{ ref('orders') }}\n",
  'snapshots/old_history.sql': `{% snapshot old_history %}
{{ config(unique_key='id', strategy='check', check_cols='all') }}
select id, city from {{ ref('customers') }}
{% endsnapshot %}
`,
};

async function tell(project: TestProject) {
  await project.ok('query', "create table ledger as select 1 as id, 'not from a model' as note");
  project.write(ORPHANS);
  await project.build();
  project.write(DAYS[1]);
  await project.build();
  for (const name of Object.keys(ORPHANS)) project.remove(name);
  project.write({ ...DAYS[2], 'tests/fails.sql': "select * from {{ ref('paid_orders') }}\n" });
  await project.fails(1);
  project.remove('tests/fails.sql');
  await project.build();
  // An incremental model that reads itself is at rest only once a run has added nothing.
  await project.build('--force', '-s', 'order_log');
  // With no hook to run, this build can seal a DuckDB file.
  await project.build();
}

export const slsbStory: Story = {
  folder: 'project',
  tell,
  files: {
    ...SHARED,
    'slsb.yml': `name: shop
targets:
  dev: "{{ env_var('WAREHOUSE_URL', 'duckdb:///warehouse.duckdb') }}"
vars: { smallest_order: 10 }
defaults:
  chain:
    after: ["COMMENT ON TABLE %table IS 'from %from'"]
`,
    'metrics/shop.sql': `CREATE METRIC spend AS
COLUMNS count(*) AS orders DEFAULT 0, sum(amount) AS revenue
FROM paid_orders
JOINS customer_id = id
INDICES(customer_id);

CREATE METRIC moves AS COLUMNS count(*) AS addresses FROM customer_history JOINS id;
`,
    'models/customer_stats.sql': 'ADD METRIC spend TO customers;\n',
    'models/profiles.sql': 'CHAIN spend, moves TO customers;\n',
    'models/summary.sql': '--index n\nSELECT */c+as(n), status/d+c+as(statuses) FROM order_log\n',
    'models/by_status.sql': `FOR EACH ('open', 'paid') DO
CREATE TABLE status_<each> AS SELECT id FROM order_status WHERE status = <each>;
`,
    'models/script.sql': `CREATE TEMPORARY TABLE small AS SELECT id FROM orders WHERE cents < 100;
CREATE TABLE kept_orders AS SELECT id, cents FROM orders;
DELETE FROM kept_orders WHERE id IN (SELECT id FROM small);
`,
  },
};

export const dbtStory: Story = {
  folder: 'dbt-project',
  tell,
  files: {
    ...SHARED,
    'dbt_project.yml': `name: shop
profile: shop
vars: { smallest_order: 10 }
models:
  shop:
    staging: { +tags: [staging] }
`,
    'profiles.yml': `shop:
  target: dev
  outputs:
    dev: { type: duckdb, path: warehouse.duckdb }
`,
    'models/staging/stg_customers.sql': "select id, name from {{ ref('customers') }}\n",
  },
};
