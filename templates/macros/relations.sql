{# The macros of dbt that projects call to name, find and change relations, and to set up hooks. #}

{% macro default__generate_schema_name(custom_schema_name=none, node=none) -%}
  {{ target.schema }}{{ '_' ~ custom_schema_name | trim if custom_schema_name is not none }}
{%- endmacro %}

{% macro generate_schema_name_for_env(custom_schema_name, node) -%}
  {{ custom_schema_name | trim if custom_schema_name is not none and target.name == 'prod' else target.schema }}
{%- endmacro %}

{% macro default__generate_database_name(custom_database_name=none, node=none) -%}
  {{ custom_database_name or target.database }}
{%- endmacro %}

{% macro default__generate_alias_name(custom_alias_name=none, node=none) -%}
  {%- set suffix = '_v' ~ node.version | replace('.', '_') if node.version else '' -%}
  {{ custom_alias_name | trim if custom_alias_name else node.name ~ suffix }}
{%- endmacro %}

{% macro make_hook_config(sql, inside_transaction) %}{{ tojson(dict(sql=sql, transaction=inside_transaction)) }}{% endmacro %}
{% macro before_begin(sql) %}{{ dbt.make_hook_config(sql, false) }}{% endmacro %}
{% macro after_commit(sql) %}{{ dbt.make_hook_config(sql, false) }}{% endmacro %}
{% macro in_transaction(sql) %}{{ dbt.make_hook_config(sql, true) }}{% endmacro %}
{% macro set_sql_header(config) %}{{ config.set('sql_header', caller()) }}{% endmacro %}

{% macro should_full_refresh() %}{{ return(config.get('full_refresh', flags.FULL_REFRESH)) }}{% endmacro %}

{% macro should_store_failures() %}
  {% set kind = config.get('store_failures_as') %}
  {{ return(kind != 'ephemeral' if kind else config.get('store_failures', flags.STORE_FAILURES)) }}
{% endmacro %}

{% macro default__get_where_subquery(relation) %}
  {% set condition = config.get('where') %}
  {{ return('(select * from %s where %s\n) dbt_subquery' % (relation, condition) if condition else relation) }}
{% endmacro %}

{% macro load_relation(relation) %}{{ return(adapter.load_relation(relation)) }}{% endmacro %}
{% macro load_cached_relation(relation) %}{{ return(adapter.load_relation(relation)) }}{% endmacro %}

{% macro default__get_or_create_relation(database, schema, identifier, type) %}
  {% set found = adapter.get_relation(database, schema, identifier) %}
  {{ return((found is not none, found or api.Relation.create(database, schema, identifier, type))) }}
{% endmacro %}

{% macro default__make_temp_relation(base_relation, suffix='__dbt_tmp') %}
  {% set name = base_relation.identifier[:30] ~ suffix ~ dbt.py_current_timestring()[8:] %}
  {{ return(api.Relation.create(identifier=name, type=base_relation.type)) }}
{% endmacro %}

{% macro default__make_intermediate_relation(base_relation, suffix='__dbt_tmp') %}
  {% set kept = base_relation.relation_max_name_length() - suffix | length if target.type == 'postgres' else none %}
  {{ return(base_relation.replace_path(identifier=base_relation.identifier[:kept] ~ suffix)) }}
{% endmacro %}

{% macro default__make_backup_relation(base_relation, backup_relation_type, suffix='__dbt_backup') %}
  {{ return(dbt.make_intermediate_relation(base_relation, suffix).incorporate(type=backup_relation_type)) }}
{% endmacro %}

{% macro default__get_columns_in_relation(relation) %}{{ return(adapter.get_columns_in_relation(relation)) }}{% endmacro %}

{% macro get_column_schema_from_query(select_sql, select_sql_header=none) %}
  {% if select_sql_header %}{% do run_query(select_sql_header) %}{% endif %}
  {{ return(adapter.get_column_schema_from_query(select_sql)) }}
{% endmacro %}

{% macro default__get_columns_in_query(select_sql) %}
  {{ return(adapter.get_column_schema_from_query(select_sql) | map(attribute='name') | list) }}
{% endmacro %}

{% macro default__get_empty_subquery_sql(select_sql, select_sql_header=none) %}
  {{ select_sql_header or '' }}
  select * from (
    {{ select_sql }}
  ) no_rows limit 0
{% endmacro %}

{% macro get_quoted_csv(column_names) %}
  {% set quoted = [] %}
  {% for name in column_names %}{% do quoted.append(adapter.quote(name)) %}{% endfor %}
  {{ return(quoted | join(', ')) }}
{% endmacro %}

{% macro default__create_schema(relation) %}{{ adapter.create_schema(relation) }}{% endmacro %}
{% macro default__drop_schema(relation) %}{{ adapter.drop_schema(relation) }}{% endmacro %}
{% macro default__drop_relation(relation) %}{{ adapter.drop_relation(relation) }}{% endmacro %}
{% macro drop_relation_if_exists(relation) %}{{ adapter.drop_relation(relation) if relation is not none }}{% endmacro %}
{% macro default__truncate_relation(relation) %}{{ adapter.truncate_relation(relation) }}{% endmacro %}
{% macro default__rename_relation(from_relation, to_relation) %}{{ adapter.rename_relation(from_relation, to_relation) }}{% endmacro %}

{% macro default__check_schema_exists(information_schema, schema) %}
  {{ return(run_query('select %d' % (1 if adapter.check_schema_exists(information_schema.database, schema) else 0))) }}
{% endmacro %}

{% macro default__list_schemas(database) %}
  {{ return(run_query('select distinct schema_name from information_schema.schemata')) }}
{% endmacro %}
