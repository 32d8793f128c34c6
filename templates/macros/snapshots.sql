{#
  Snapshots in dbt's steps, for a project that has its own strategy or replaces a step. A strategy is a dict of SQL:
  `unique_key`, `updated_at`, `scd_id`, and `row_changed`, which compares `snapshotted_data` with `source_data`.
#}

{% macro slsb_snapshot_strategy(exists) %}
  {{ return(strategy_dispatch(config.get('strategy'))(model, 'snapshotted_data', 'source_data', model.config, exists)) }}
{% endmacro %}

{% macro slsb_first_versions(query) %}{{ build_snapshot_table(slsb_snapshot_strategy(false), query) }}{% endmacro %}

{% macro slsb_stage_versions(query) %}
  {% set history, strategy = this.incorporate(type='table'), slsb_snapshot_strategy(true) %}
  {% do adapter.assert_valid_snapshot_target_given_strategy(history, slsb_meta_names(), strategy) %}
  {{ return(build_snapshot_staging_table(strategy, query, history)) }}
{% endmacro %}

{% macro slsb_add_columns(staging, names) %}
  {% set history = this.incorporate(type='table') %}
  {% do create_columns(history, adapter.get_missing_columns(staging, history) | selectattr('name', 'in', names) | list) %}
{% endmacro %}

{% macro slsb_apply_versions(staging, names) %}
  {% set quoted = [] %}
  {% for name in names %}{% do quoted.append(adapter.quote(name)) %}{% endfor %}
  {% do slsb_run(snapshot_merge_sql(this.incorporate(type='table'), staging, quoted)) %}
  {% do post_snapshot(staging) %}
{% endmacro %}

{% macro strategy_dispatch(name) %}
  {% set owner, _, bare = (name or '').rpartition('.') %}
  {% set macro = (context.get(owner, {}) if owner else context).get('snapshot_%s_strategy' % bare) %}
  {{ return(macro or exceptions.raise_compiler_error('unknown snapshot strategy "%s"' % name)) }}
{% endmacro %}

{% macro get_snapshot_table_column_names() %}
  {% set names = ['dbt_scd_id', 'dbt_updated_at', 'dbt_valid_from', 'dbt_valid_to', 'dbt_is_deleted'] %}
  {{ return(dict(zip(names, names))) }}
{% endmacro %}

{% macro slsb_meta_names() %}
  {{ return(config.get('snapshot_table_column_names') or get_snapshot_table_column_names()) }}
{% endmacro %}

{% macro default__get_true_sql() %}{{ return('true') }}{% endmacro %}
{% macro default__snapshot_string_as_time(timestamp) %}cast('{{ timestamp }}' as timestamp){% endmacro %}

{% macro default__snapshot_hash_arguments(args) -%}
  md5({% for part in args %}coalesce(cast({{ part }} as varchar), ''){{ " || '|' || " if not loop.last }}{% endfor %})
{%- endmacro %}

{% macro slsb_strategy_of(updated_at, row_changed) %}
  {% set key, deletes = config.get('unique_key'), adapter.get_hard_deletes_behavior(config) %}
  {{ return(dict(
    unique_key=key, updated_at=updated_at, row_changed='(%s)' % row_changed,
    scd_id=snapshot_hash_arguments(api.Relation.scd_args(key, updated_at)),
    hard_deletes=deletes, invalidate_hard_deletes=deletes == 'invalidate',
  )) }}
{% endmacro %}

{% macro snapshot_timestamp_strategy(node, snapshotted_rel, current_rel, model_config, target_exists) %}
  {% set at = config.require('updated_at') %}
  {{ return(slsb_strategy_of(at, '%s.%s > %s.%s' % (current_rel, at, snapshotted_rel, slsb_meta_names().dbt_valid_from))) }}
{% endmacro %}

{# Gives whether a checked column is new, and the quoted names of the others. #}
{% macro snapshot_check_all_get_existing_columns(node, target_exists, check_cols_config) %}
  {% do return((false, [])) if not target_exists %}
  {% set chosen = '*' if check_cols_config == 'all' else slsb_list(check_cols_config) | join(', ') %}
  {% set checked = get_columns_in_query('select %s from (\n%s\n) checked' % (chosen, node.compiled_code)) %}
  {% set stored, known = get_list_of_column_names(adapter.get_columns_in_relation(this)), [] %}
  {% for name in checked if name in stored %}{% do known.append(adapter.quote(name)) %}{% endfor %}
  {{ return((known | length < checked | length, known)) }}
{% endmacro %}

{% macro snapshot_check_strategy(node, snapshotted_rel, current_rel, model_config, target_exists) %}
  {% set has_new, names = snapshot_check_all_get_existing_columns(node, target_exists, config.require('check_cols')) %}
  {% set differs -%}
    {% for name in names %}{{ snapshotted_rel }}.{{ name }} is distinct from {{ current_rel }}.{{ name }} or {% endfor %}{{ has_new }}
  {%- endset %}
  {{ return(slsb_strategy_of(config.get('updated_at') or snapshot_get_time(), differs)) }}
{% endmacro %}

{% macro get_dbt_valid_to_current(strategy, columns) -%}
  {%- set at = strategy.updated_at -%}
  coalesce(nullif({{ at }}, {{ at }}), {{ config.get('dbt_valid_to_current') or 'null' }}) as {{ columns.dbt_valid_to }}
{%- endmacro %}

{% macro default__build_snapshot_table(strategy, sql) %}
  {%- set meta = slsb_meta_names() %}
  select *, {{ strategy.scd_id }} as {{ meta.dbt_scd_id }},
    {{ strategy.updated_at }} as {{ meta.dbt_updated_at }}, {{ strategy.updated_at }} as {{ meta.dbt_valid_from }},
    {{ get_dbt_valid_to_current(strategy, meta) }}
    {{ ", 'False' as " ~ meta.dbt_is_deleted if strategy.hard_deletes == 'new_record' }}
  from (
    {{ sql }}
  ) sbq
{% endmacro %}

{% macro slsb_key_names(unique_key) %}
  {% set names = [] %}
  {% for _ in slsb_list(unique_key) %}{% do names.append('dbt_unique_key' ~ ('' if unique_key is string else '_%d' % loop.index)) %}{% endfor %}
  {{ return(names) }}
{% endmacro %}

{% macro unique_key_fields(unique_key) -%}
  {% for key, name in zip(slsb_list(unique_key), slsb_key_names(unique_key)) %}{{ key }} as {{ name }}{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro unique_key_join_on(unique_key, identifier, from_identifier) -%}
  {% for name in slsb_key_names(unique_key) %}{{ identifier }}.{{ name }} = {{ from_identifier }}.{{ name }}{{ ' and ' if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro unique_key_is_null(unique_key, identifier) %}{{ identifier }}.{{ slsb_key_names(unique_key)[0] }} is null{% endmacro %}
{% macro unique_key_is_not_null(unique_key, identifier) %}{{ identifier }}.{{ slsb_key_names(unique_key)[0] }} is not null{% endmacro %}

{% macro slsb_is_open(alias) -%}
  {%- set ended, mark = alias ~ '.' ~ slsb_meta_names().dbt_valid_to, config.get('dbt_valid_to_current') -%}
  ({{ ended }} is null{{ ' or %s = %s' % (ended, mark) if mark }})
{%- endmacro %}

{# A row to `insert` for each new version, and one to `update` or `delete` for each version that ends, with its id. #}
{% macro default__snapshot_staging_table(strategy, source_sql, target_relation) %}
  {%- set meta, key, now = slsb_meta_names(), strategy.unique_key, snapshot_get_time() %}
  {%- set records_deletions = strategy.hard_deletes == 'new_record' %}
  {%- set stored = get_list_of_column_names(adapter.get_columns_in_relation(target_relation)) %}
  {%- set names = get_columns_in_query(source_sql) %}
  {%- set new, old = 'source_data.', 'snapshotted_data.' %}
  {%- set was_deleted = "%s%s = 'True'" % (old, meta.dbt_is_deleted) if records_deletions else 'false' %}
  {%- set same_key = unique_key_join_on(key, 'snapshotted_data', 'source_data') %}
  {%- set changed = 'source_data join snapshotted_data on %s where (%s) or %s' % (same_key, strategy.row_changed, was_deleted) %}
  {%- set gone = 'snapshotted_data left join source_data on %s where %s and (%s) is not true' % (same_key, unique_key_is_null(key, 'source_data'), was_deleted) %}
  {%- set opened = [new ~ meta.dbt_updated_at, new ~ meta.dbt_valid_from, new ~ meta.dbt_valid_to, new ~ meta.dbt_scd_id, "'False'"] %}
  {%- set ended = [old ~ meta.dbt_scd_id, old ~ meta.dbt_is_deleted] %}
  {%- set parts = [
    ('insert', new, opened, 'source_data where not exists (select 1 from snapshotted_data where %s)' % same_key),
    ('insert', new, opened, changed),
    ('update', new, [new ~ meta.dbt_updated_at] * 3 + ended, changed),
  ] %}
  {%- do parts.append(('delete', new, [now] * 3 + ended, gone)) if strategy.hard_deletes in ['invalidate', 'new_record'] %}
  {%- if records_deletions %}
    {%- set id = snapshot_hash_arguments([old ~ meta.dbt_scd_id, now]) %}
    {%- do parts.append(('insert', old, [now, now, old ~ meta.dbt_valid_to, id, "'True'"], gone)) %}
  {%- endif %}
  {%- set meta_names = [meta.dbt_updated_at, meta.dbt_valid_from, meta.dbt_valid_to, meta.dbt_scd_id] + ([meta.dbt_is_deleted] if records_deletions else []) %}
  with snapshot_query as (
    {{ source_sql }}
  ), snapshotted_data as (
    select *, {{ unique_key_fields(key) }} from {{ target_relation }} history where {{ slsb_is_open('history') }}
  ), source_data as (
    select *, {{ unique_key_fields(key) }}, {{ strategy.scd_id }} as {{ meta.dbt_scd_id }},
      {{ strategy.updated_at }} as {{ meta.dbt_updated_at }}, {{ strategy.updated_at }} as {{ meta.dbt_valid_from }},
      {{ get_dbt_valid_to_current(strategy, meta) }}
    from snapshot_query
  )
  {%- for change, side, values, rows in parts %}
    {{ 'union all' if not loop.first }}
    select '{{ change }}' as dbt_change_type
      {%- for name in names %}, {{ side if name in stored else new }}{{ adapter.quote(name) }}{% endfor %}
      {%- for name in slsb_key_names(key) %}, {{ side }}{{ name }}{% endfor %}
      {%- for value, name in zip(values, meta_names) %}, {{ value }} as {{ name }}{% endfor %}
    from {{ rows }}
  {%- endfor %}
{% endmacro %}

{% macro build_snapshot_staging_table(strategy, sql, target_relation) %}
  {% set staging = make_temp_relation(target_relation) %}
  {% do run_query(create_table_as(true, staging, snapshot_staging_table(strategy, sql, target_relation))) %}
  {{ return(staging) }}
{% endmacro %}

{% macro default__snapshot_merge_sql(target, source, insert_cols) %}
  {%- set meta, names = slsb_meta_names(), insert_cols | join(', ') %}
  update {{ target }} as history set {{ meta.dbt_valid_to }} = staged.{{ meta.dbt_valid_to }}
  from {{ source }} as staged
  where staged.dbt_change_type <> 'insert' and staged.{{ meta.dbt_scd_id }} = history.{{ meta.dbt_scd_id }}
    and {{ slsb_is_open('history') }};
  insert into {{ target }} ({{ names }}) select {{ names }} from {{ source }} where dbt_change_type = 'insert';
{% endmacro %}

{% macro default__create_columns(relation, columns) %}{% do default__alter_relation_add_remove_columns(relation, columns) %}{% endmacro %}
{% macro default__post_snapshot(staging_relation) %}{{ adapter.drop_relation(staging_relation) }}{% endmacro %}
{% macro check_time_data_types(sql) %}{% endmacro %}
