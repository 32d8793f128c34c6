{# dbt's incremental strategies and changes of columns, for the macros of a project that build on them. #}

{% macro slsb_add_increment(rows, names) %}
  {% set table = this.incorporate(type='table') %}
  {% do slsb_run(adapter.get_incremental_strategy_macro(context, config.get('incremental_strategy'))({
    'target_relation': table,
    'temp_relation': rows,
    'unique_key': config.get('unique_key'),
    'dest_columns': adapter.get_columns_in_relation(table) | selectattr('name', 'in', names) | list,
    'incremental_predicates': config.get('incremental_predicates'),
  })) %}
{% endmacro %}

{# Gives the names of the columns to fill. #}
{% macro slsb_change_columns(rows) %}
  {% set table = this.incorporate(type='table') %}
  {% do adapter.expand_target_column_types(rows, table) %}
  {% set filled = process_schema_changes(incremental_validate_on_schema_change(config.get('on_schema_change')), rows, table) %}
  {{ return(get_list_of_column_names(filled or adapter.get_columns_in_relation(table))) }}
{% endmacro %}

{% macro slsb_list(value) %}{{ return([] if not value else [value] if value is string else value | list) }}{% endmacro %}

{% macro slsb_strategy(write, arguments) %}
  {{ return(write(
    arguments.target_relation, arguments.temp_relation, arguments.unique_key, arguments.dest_columns,
    arguments.get('incremental_predicates')
  )) }}
{% endmacro %}

{% macro default__get_incremental_default_sql(arg_dict) %}
  {{ return((get_incremental_delete_insert_sql if arg_dict.unique_key else get_incremental_append_sql)(arg_dict)) }}
{% endmacro %}

{% macro duckdb__get_incremental_default_sql(arg_dict) %}{{ return(get_incremental_delete_insert_sql(arg_dict)) }}{% endmacro %}
{% macro default__get_incremental_delete_insert_sql(arg_dict) %}{{ return(slsb_strategy(get_delete_insert_merge_sql, arg_dict)) }}{% endmacro %}
{% macro default__get_incremental_merge_sql(arg_dict) %}{{ return(slsb_strategy(get_merge_sql, arg_dict)) }}{% endmacro %}

{% macro default__get_incremental_append_sql(arg_dict) %}
  {{ return(get_insert_into_sql(arg_dict.target_relation, arg_dict.temp_relation, arg_dict.dest_columns)) }}
{% endmacro %}

{% macro get_insert_into_sql(target_relation, temp_relation, dest_columns) %}
  {%- set names = get_quoted_csv(get_list_of_column_names(dest_columns)) %}
  insert into {{ target_relation }} ({{ names }}) select {{ names }} from {{ temp_relation }}
{% endmacro %}

{# dbt's adapters differ in the name by which a predicate finds the table. #}
{% macro slsb_delete_insert(target, source, unique_key, dest_columns, predicates, alias) %}
  {%- set keys = slsb_list(unique_key) | join(', ') %}
  {% if keys -%}
    delete from {{ target }} {{ 'as ' ~ alias if alias }}
    where ({{ keys }}) in (select {{ keys }} from {{ source }} as DBT_INTERNAL_SOURCE)
    {%- for predicate in slsb_list(predicates) %} and {{ predicate }}{% endfor %};
  {%- endif %}
  {{ dbt.get_insert_into_sql(target, source, dest_columns) }}
{% endmacro %}

{% macro default__get_delete_insert_merge_sql(target, source, unique_key, dest_columns, incremental_predicates=none) %}
  {{ slsb_delete_insert(target, source, unique_key, dest_columns, incremental_predicates, 'DBT_INTERNAL_DEST') }}
{% endmacro %}

{% macro duckdb__get_delete_insert_merge_sql(target, source, unique_key, dest_columns, incremental_predicates=none) %}
  {%- set alias = none if unique_key is string else 'DBT_INCREMENTAL_TARGET' %}
  {{ slsb_delete_insert(target, source, unique_key, dest_columns, incremental_predicates, alias) }}
{% endmacro %}

{% macro default__get_merge_update_columns(merge_update_columns, merge_exclude_columns, dest_columns) %}
  {% if merge_update_columns and merge_exclude_columns %}
    {% do exceptions.raise_compiler_error('give merge_update_columns or merge_exclude_columns, not both') %}
  {% endif %}
  {% set excluded, others = slsb_list(merge_exclude_columns) | map('lower') | list, [] %}
  {% for column in dest_columns if column.name | lower not in excluded %}{% do others.append(column.quoted) %}{% endfor %}
  {{ return(slsb_list(merge_update_columns) or others) }}
{% endmacro %}

{% macro default__get_merge_unique_key_match(source_unique_key, target_unique_key) %}
  {{ return(equals(source_unique_key, target_unique_key)) }}
{% endmacro %}

{% macro default__get_merge_sql(target, source, unique_key, dest_columns, incremental_predicates=none) %}
  {%- for key in ['merge_clauses', 'merge_update_condition', 'merge_insert_condition', 'merge_on_using_columns', 'merge_update_set_expressions'] if config.get(key) %}
    {%- do exceptions.raise_compiler_error("get_merge_sql does not take %s: only slsb's own merge strategy does" % key) %}
  {%- endfor %}
  {%- set conditions = slsb_list(kwargs.get('predicates', incremental_predicates)) %}
  {%- for key in slsb_list(unique_key) %}
    {%- do conditions.append(get_merge_unique_key_match('DBT_INTERNAL_SOURCE.' ~ key, 'DBT_INTERNAL_DEST.' ~ key)) %}
  {%- endfor %}
  merge into {{ target }} as DBT_INTERNAL_DEST using {{ source }} as DBT_INTERNAL_SOURCE
  on ({{ conditions | join(') and (') if unique_key else 'false' }})
  {% if unique_key -%}
    when matched then update set
    {%- for name in get_merge_update_columns(config.get('merge_update_columns'), config.get('merge_exclude_columns'), dest_columns) %}
      {{ name }} = DBT_INTERNAL_SOURCE.{{ name }}{{ ',' if not loop.last }}
    {%- endfor %}
  {%- endif %}
  when not matched then insert ({{ get_quoted_csv(get_list_of_column_names(dest_columns)) }}) values (
    {%- for column in dest_columns %}DBT_INTERNAL_SOURCE.{{ adapter.quote(column.name) }}{{ ', ' if not loop.last }}{% endfor -%}
  )
{% endmacro %}

{% macro incremental_validate_on_schema_change(on_schema_change, default='ignore') %}
  {{ return(on_schema_change if on_schema_change in ['ignore', 'fail', 'append_new_columns', 'sync_all_columns'] else default) }}
{% endmacro %}

{% macro diff_columns(source_columns, target_columns) %}
  {{ return(source_columns | rejectattr('name', 'in', get_list_of_column_names(target_columns)) | list) }}
{% endmacro %}

{% macro default__diff_column_data_types(source_columns, target_columns) %}
  {% set changes = [] %}
  {% for new in source_columns %}
    {% for old in target_columns if old.name == new.name and old.data_type != new.data_type and not new.can_expand_to(old) %}
      {% do changes.append({'column_name': old.name, 'new_type': new.data_type}) %}
    {% endfor %}
  {% endfor %}
  {{ return(changes) }}
{% endmacro %}

{% macro default__check_for_schema_changes(source_relation, target_relation) %}
  {% set new, old = adapter.get_columns_in_relation(source_relation), adapter.get_columns_in_relation(target_relation) %}
  {% set changes = dict(
    source_not_in_target=diff_columns(new, old),
    target_not_in_source=diff_columns(old, new),
    new_target_types=diff_column_data_types(new, old),
  ) %}
  {{ return(dict(changes, schema_changed=changes.values() | select | list != [], source_columns=new, target_columns=old)) }}
{% endmacro %}

{% macro default__sync_column_schemas(on_schema_change, target_relation, schema_changes_dict) %}
  {% set changes, syncs = schema_changes_dict, on_schema_change == 'sync_all_columns' %}
  {% set gone = changes.target_not_in_source if syncs else none %}
  {% do alter_relation_add_remove_columns(target_relation, changes.source_not_in_target, gone) if changes.source_not_in_target or gone %}
  {% for change in changes.new_target_types if syncs %}
    {% do alter_column_type(target_relation, change.column_name, change.new_type) %}
  {% endfor %}
{% endmacro %}

{% macro default__process_schema_changes(on_schema_change, source_relation, target_relation) %}
  {% do return({}) if on_schema_change == 'ignore' %}
  {% set changes = check_for_schema_changes(source_relation, target_relation) %}
  {% if changes.schema_changed and on_schema_change == 'fail' %}
    {% do exceptions.raise_compiler_error('the columns of %s have changed, from %s to %s' % (target_relation, changes.target_columns, changes.source_columns)) %}
  {% elif changes.schema_changed %}
    {% do sync_column_schemas(on_schema_change, target_relation, changes) %}
  {% endif %}
  {{ return(changes.source_columns) }}
{% endmacro %}
