{# Loading a seed in dbt's steps, for a project that replaces one of them. #}

{% macro slsb_prepare_seed(rows, resets, full_refresh) %}
  {% do reset_csv_table(model, full_refresh, this.incorporate(type='table'), rows) if resets else create_csv_table(model, rows) %}
{% endmacro %}

{% macro slsb_load_seed(rows) %}{% do load_csv_rows(model, rows) %}{% endmacro %}

{% macro default__get_batch_size() %}{{ return(10000) }}{% endmacro %}
{% macro default__get_binding_char() %}{{ return('%s') }}{% endmacro %}
{% macro duckdb__get_binding_char() %}{{ return('?') }}{% endmacro %}
{% macro default__get_csv_sql(create_or_truncate_sql, insert_sql) %}{{ create_or_truncate_sql }}; {{ insert_sql }}{% endmacro %}

{% macro get_seed_column_quoted_csv(model, column_names) -%}
  {% for name in column_names %}{{ adapter.quote_seed_column(name, config.get('quote_columns')) }}{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro default__create_csv_table(model, agate_table) %}
  {% set sql %}
    create table {{ this }} (
    {%- for name in agate_table.column_names %}
      {{ get_seed_column_quoted_csv(model, [name]) }}
      {{ config.get('column_types', {}).get(name) or adapter.convert_type(agate_table, loop.index0) }}{{ ',' if not loop.last }}
    {%- endfor %}
    )
  {% endset %}
  {% do run_query(sql) %}
  {{ return(sql) }}
{% endmacro %}

{% macro default__reset_csv_table(model, full_refresh, old_relation, agate_table) %}
  {% do (adapter.drop_relation if full_refresh else adapter.truncate_relation)(old_relation) %}
  {{ return(create_csv_table(model, agate_table) if full_refresh else 'truncate table %s' % old_relation) }}
{% endmacro %}

{% macro default__load_csv_rows(model, agate_table) %}
  {% set sql = 'insert into %s (%s)' % (this, get_seed_column_quoted_csv(model, agate_table.column_names)) %}
  {% do adapter.insert_rows(sql, agate_table) %}
  {{ return(sql) }}
{% endmacro %}
