{#
  What a project's own materializations call. These call each other without `dbt.`, so that a project's macro of the same
  name comes first. The engine calls those named `slsb_…`, and gives them `slsb_build_as` and `slsb_test`.
#}

{# dbt's own materializations, for those that wrap them. #}

{% macro slsb_materialize(name) %}
  {% do run_hooks(pre_hooks, inside_transaction=false) %}
  {% do store_raw_result('main', 'OK', 'OK', slsb_build_as(name)) %}
  {% do adapter.commit() %}
  {% do run_hooks(post_hooks, inside_transaction=false) %}
  {{ return({'relations': [this.incorporate(type='view' if name == 'view' else 'table')]}) }}
{% endmacro %}

{% macro materialization_table_default() %}{{ return(slsb_materialize('table')) }}{% endmacro %}
{% macro materialization_view_default() %}{{ return(slsb_materialize('view')) }}{% endmacro %}
{% macro materialization_incremental_default() %}{{ return(slsb_materialize('incremental')) }}{% endmacro %}
{% macro materialization_snapshot_default() %}{{ return(slsb_materialize('snapshot')) }}{% endmacro %}
{% macro materialization_seed_default() %}{{ return(slsb_materialize('seed')) }}{% endmacro %}
{% macro materialization_materialized_view_default() %}{{ return(slsb_materialize('materialized_view')) }}{% endmacro %}
{% macro materialization_table_duckdb() %}{{ return(slsb_materialize('table')) }}{% endmacro %}
{% macro materialization_view_duckdb() %}{{ return(slsb_materialize('view')) }}{% endmacro %}
{% macro materialization_incremental_duckdb() %}{{ return(slsb_materialize('incremental')) }}{% endmacro %}
{% macro materialization_test_default() %}{% do slsb_test() %}{{ return({'relations': []}) }}{% endmacro %}

{# Statements and hooks. #}

{% macro store_raw_result(name, message=none, code=none, rows_affected=none, agate_table=none) %}
  {{ return(store_result(name, {'_message': message, 'code': code, 'rows_affected': rows_affected}, agate_table)) }}
{% endmacro %}

{% macro noop_statement(name=none, message=none, code=none, rows_affected=none, res=none) -%}
  {%- do caller() -%}
  {{- store_raw_result(name, message, code, rows_affected, res) if name is not none -}}
{%- endmacro %}

{% macro slsb_run(sql) %}
  {% if sql and sql | trim %}{% call statement('main') %}{{ sql }}{% endcall %}{% endif %}
{% endmacro %}

{% macro run_hooks(hooks, inside_transaction=true) -%}
  {%- for hook in hooks if hook.transaction == inside_transaction -%}
    {%- do adapter.commit() if loop.first and not inside_transaction -%}
    {%- set text = render(hook.sql) | trim -%}
    {#- `before_begin` and `after_commit` give a hook as JSON. -#}
    {%- do adapter.execute(fromjson(text).sql if text.startswith('{"') else text) -%}
  {%- endfor -%}
{%- endmacro %}

{% macro slsb_header() %}{{ return(render(config.get('sql_header') or '')) }}{% endmacro %}

{% macro slsb_run_hooks(hooks, with_header) %}
  {% do run_hooks(hooks, inside_transaction=true) %}
  {% do adapter.execute(slsb_header()) if with_header %}
{% endmacro %}

{# Making, renaming and dropping. #}

{% macro slsb_create(kind, query) %}
  {% set relation = this.incorporate(type=kind) %}
  {% do slsb_run(get_create_view_as_sql(relation, query) if kind == 'view' else slsb_table_sql(false, relation, query)) %}
{% endmacro %}

{% macro slsb_create_temporary(relation, query) %}{% do slsb_run(slsb_table_sql(true, relation, query)) %}{% endmacro %}

{% macro default__slsb_table_sql(temporary, relation, query) %}{{ get_create_table_as_sql(temporary, relation, query) }}{% endmacro %}
{% macro duckdb__slsb_table_sql(temporary, relation, query) %}{{ create_table_as(temporary, relation, query, 'sql') }}{% endmacro %}

{% macro default__get_create_table_as_sql(temporary, relation, sql) %}{{ create_table_as(temporary, relation, sql) }}{% endmacro %}
{% macro default__get_create_view_as_sql(relation, sql) %}{{ create_view_as(relation, sql) }}{% endmacro %}

{# An override need not take the language. #}
{% macro create_table_as(temporary, relation, compiled_code, language='sql') %}
  {% set _ = kwargs %}
  {% set chosen = adapter.dispatch('create_table_as', 'dbt') %}
  {{ return(chosen(*[temporary, relation, compiled_code, language][:4 if chosen.arguments | length > 3 else 3])) }}
{% endmacro %}

{% macro default__create_table_as(temporary, relation, compiled_code=none, language='sql') %}
  {%- set query = kwargs.get('sql', compiled_code) %}
  {%- set name = relation.include(database=false, schema=false) if temporary else relation %}
  {%- set sort = 'temporary' if temporary else 'unlogged' if config.get('unlogged') and target.type == 'postgres' %}
  {%- set is_contracted = config.get('contract', {}).get('enforced') %}
  {{ slsb_header() }}
  {{ get_assert_columns_equivalent(query) if is_contracted }}
  {% if is_contracted and not temporary -%}
    create {{ sort }} table {{ name }} {{ get_table_columns_and_constraints() }};
    insert into {{ name }} {{ get_select_subquery(query) }};
  {%- else -%}
    create {{ sort }} table {{ name }} as (
      {{ query }}
    );
  {%- endif %}
{% endmacro %}

{% macro default__create_view_as(relation, sql) %}
  {{ slsb_header() }}
  {{ get_assert_columns_equivalent(sql) if config.get('contract', {}).get('enforced') }}
  create view {{ relation }} as (
    {{ sql }}
  );
{% endmacro %}

{% macro default__get_create_materialized_view_as_sql(relation, sql) %}
  create materialized view if not exists {{ relation }} as {{ sql }}
  ;
  {% for index in config.get('indexes', []) %}{{ get_create_index_sql(relation, index) }};{% endfor %}
{% endmacro %}

{% macro default__refresh_materialized_view(relation) %}refresh materialized view {{ relation }}{% endmacro %}

{% macro default__get_create_sql(relation, sql) %}
  {% if relation.is_view %}{{ get_create_view_as_sql(relation, sql) }}
  {% elif relation.is_materialized_view %}{{ get_create_materialized_view_as_sql(relation, sql) }}
  {% else %}{{ get_create_table_as_sql(false, relation, sql) }}{% endif %}
{% endmacro %}

{% macro default__get_replace_view_sql(relation, sql) %}
  {{ slsb_header() }}
  create or replace view {{ relation }} as (
    {{ sql }}
  )
{% endmacro %}

{# The query may read the old relation, so that goes last. #}
{% macro default__get_replace_sql(existing_relation, target_relation, sql) %}
  {{ get_create_intermediate_sql(target_relation, sql) }};
  {{ get_drop_sql(existing_relation) }};
  {{ get_rename_intermediate_sql(target_relation) }}
{% endmacro %}

{% macro slsb_keyword(relation) %}{{ return((relation.type or 'table') | replace('_', ' ')) }}{% endmacro %}
{% macro default__get_drop_sql(relation) %}drop {{ slsb_keyword(relation) }} if exists {{ relation }} cascade{% endmacro %}
{% macro default__drop_table(relation) %}drop table if exists {{ relation }} cascade{% endmacro %}
{% macro default__drop_view(relation) %}drop view if exists {{ relation }} cascade{% endmacro %}
{% macro default__drop_materialized_view(relation) %}drop materialized view if exists {{ relation }} cascade{% endmacro %}

{% macro default__get_rename_sql(relation, new_name) %}
  alter {{ slsb_keyword(relation) }} {{ relation }} rename to {{ adapter.quote_as_configured(new_name, 'identifier') }}
{% endmacro %}

{% macro default__get_rename_table_sql(relation, new_name) %}{{ get_rename_sql(relation.incorporate(type='table'), new_name) }}{% endmacro %}
{% macro default__get_rename_view_sql(relation, new_name) %}{{ get_rename_sql(relation.incorporate(type='view'), new_name) }}{% endmacro %}
{% macro default__get_drop_backup_sql(relation) %}{{ get_drop_sql(make_backup_relation(relation, relation.type)) }}{% endmacro %}

{% macro default__get_create_backup_sql(relation) %}
  {{ get_drop_backup_sql(relation) }};
  {{ get_rename_sql(relation, make_backup_relation(relation, relation.type).identifier) }}
{% endmacro %}

{% macro default__get_create_intermediate_sql(relation, sql) %}
  {{ get_drop_sql(make_intermediate_relation(relation)) }};
  {{ get_create_sql(make_intermediate_relation(relation), sql) }}
{% endmacro %}

{% macro default__get_rename_intermediate_sql(relation) %}
  {{ get_rename_sql(make_intermediate_relation(relation), relation.identifier) }}
{% endmacro %}

{% macro write_to_file(relation, location, options) -%}
  {% do run_query('copy %s to %s (%s)' % (relation, slsb_text(location), options)) %}
{%- endmacro %}

{% macro drop_schema_named(schema_name) %}{{ adapter.drop_schema(api.Relation.create(schema=schema_name)) }}{% endmacro %}
{% macro default__handle_existing_table(full_refresh, old_relation) %}{{ adapter.drop_relation(old_relation) }}{% endmacro %}

{% macro create_or_replace_view() %}
  {% set found = load_cached_relation(this) %}
  {% set view = this.incorporate(type='view') %}
  {% do run_hooks(pre_hooks) %}
  {% do handle_existing_table(should_full_refresh(), found) if found is not none and found.is_table %}
  {% do slsb_run(get_create_view_as_sql(view, sql)) %}
  {% do slsb_apply_grants('view', found is not none) %}
  {% do run_hooks(post_hooks) %}
  {{ return({'relations': [view]}) }}
{% endmacro %}

{# What a copy of dbt-duckdb's own materializations calls. slsb has no remote catalogs, and leaves foreign keys to DuckDB. #}

{% macro duckdb__get_partitioned_by(relation, temporary) %}{{ return(none) }}{% endmacro %}
{% macro duckdb__get_sorted_by(relation, temporary) %}{{ return(none) }}{% endmacro %}
{% macro may_be_foreign_key_target(relation=none) %}{{ return(false) }}{% endmacro %}
{% macro drop_relation_for_rebuild(relation) %}{% do adapter.drop_relation(relation) %}{{ return([]) }}{% endmacro %}
{% macro restore_foreign_key_dependents(dropped) %}{% endmacro %}

{% macro has_foreign_key_constraints(relation=none) %}
  {% set owners = model.columns.values() | list + [model] if config.get('contract', {}).get('enforced') else [] %}
  {{ return('foreign_key' in owners | map(attribute='constraints') | select | sum(start=[]) | map(attribute='type') | list) }}
{% endmacro %}

{% macro duckdb__dispatch_temporary_relation(target_relation, batch_id='') %}
  {{ return(dict(relation=make_temp_relation(target_relation), temporary=true)) }}
{% endmacro %}

{# Columns and contracts. #}

{% macro get_list_of_column_names(columns) %}{{ return(columns | map(attribute='name') | list) }}{% endmacro %}

{% macro sql_convert_columns_in_relation(table) %}
  {% set made = [] %}
  {% for row in table %}{% do made.append(api.Column(*row)) %}{% endfor %}
  {{ return(made) }}
{% endmacro %}

{% macro slsb_column_name(column) %}{{ return(adapter.quote(column.name) if column.get('quote') else column.name) }}{% endmacro %}

{% macro default__get_column_names() -%}
  {% for column in model.columns.values() %}{{ slsb_column_name(column) }}{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro duckdb__get_column_names() %}({{ default__get_column_names() }}){% endmacro %}

{% macro default__get_select_subquery(sql) %}
  select {{ default__get_column_names() }} from (
    {{ sql }}
  ) contracted
{% endmacro %}

{% macro default__get_empty_schema_sql(columns) %}
  select
  {%- for column in columns.values() %}
    {%- do exceptions.raise_compiler_error('the column "%s" needs a data_type' % column.name) if not column.get('data_type') %}
    cast(null as {{ api.Column.translate_type(column.data_type) }}) as {{ slsb_column_name(column) }}{{ ',' if not loop.last }}
  {%- endfor %}
{% endmacro %}

{% macro slsb_shape(query) %}
  {% set shape = [] %}
  {% for column in get_column_schema_from_query(query) %}
    {% do shape.append(column.name | lower ~ ' ' ~ ('text' if column.is_string() else column.dtype.split('(')[0] | lower)) %}
  {% endfor %}
  {{ return(shape | sort | join(', ')) }}
{% endmacro %}

{% macro default__get_assert_columns_equivalent(sql) %}
  {% set promised, given = slsb_shape(get_empty_schema_sql(model.columns)), slsb_shape(sql) %}
  {% if promised != given %}
    {% do exceptions.raise_compiler_error('"%s" has the columns %s, but its contract has %s' % (model.name, given, promised)) %}
  {% endif %}
  {{ return('') }}
{% endmacro %}

{% macro assert_columns_equivalent(sql) %}{{ default__get_assert_columns_equivalent(sql) }}{% endmacro %}
{% macro table_columns_and_constraints() %}{{ default__get_table_columns_and_constraints() }}{% endmacro %}

{% macro slsb_constraint(constraint, columns=none) -%}
  {%- set list = '(%s)' % columns | join(', ') if columns else '' -%}
  {%- set to, kind, expression = constraint.get('to'), constraint.type, constraint.get('expression') or '' -%}
  {{ 'constraint ' ~ constraint.name if constraint.get('name') }}
  {% if kind == 'check' %}check ({{ expression }})
  {%- elif kind == 'foreign_key' -%}
    {{ 'foreign key ' ~ list if list }} references
    {% if to %}{{ render('{{ %s }}' % to) if to.endswith(')') else to }} ({{ constraint.to_columns | join(', ') }}){% else %}{{ expression }}{% endif %}
  {%- else %}{{ kind | replace('_', ' ') if kind != 'custom' }} {{ expression }} {{ list }}
  {%- endif %}
{%- endmacro %}

{% macro default__get_table_columns_and_constraints() %}
  (
  {%- for column in model.columns.values() %}
    {{ slsb_column_name(column) }} {{ api.Column.translate_type(column.data_type) }}
    {%- for constraint in column.get('constraints', []) %} {{ slsb_constraint(constraint) }}{% endfor %}{{ ',' if not loop.last }}
  {%- endfor %}
  {%- for constraint in model.get('constraints', []) %}, {{ slsb_constraint(constraint, constraint.get('columns')) }}{% endfor %}
  )
{% endmacro %}

{% macro default__alter_column_type(relation, column_name, new_column_type) %}
  {% set column = adapter.quote(column_name) %}
  {% do run_query('alter table %s alter column %s type %s using cast(%s as %s)' % (relation, column, new_column_type, column, new_column_type)) %}
{% endmacro %}

{% macro default__alter_relation_add_remove_columns(relation, add_columns=none, remove_columns=none) %}
  {% for column in add_columns or [] %}
    {% do run_query('alter table %s add column %s %s' % (relation, column.quoted, column.data_type)) %}
  {% endfor %}
  {% for column in remove_columns or [] %}
    {% do run_query('alter table %s drop column %s' % (relation, column.quoted)) %}
  {% endfor %}
{% endmacro %}

{# Indexes, comments and grants. #}

{% macro slsb_create_indexes() %}{% do create_indexes(this.incorporate(type='table')) %}{% endmacro %}

{% macro default__create_indexes(relation) -%}
  {%- for index in config.get('indexes', []) -%}
    {%- do adapter.execute(get_create_index_sql(relation, index) or '') -%}
  {%- endfor -%}
{%- endmacro %}

{% macro default__get_create_index_sql(relation, index_dict) %}
  {%- set index = adapter.parse_index(index_dict) %}
  create {{ 'unique' if index.unique }} index {{ adapter.quote(index.render(relation)) }}
  on {{ relation }} {{ 'using ' ~ index.type if index.type }} ({{ index.columns | join(', ') }})
{% endmacro %}

{% macro spark__get_create_index_sql(relation, index_dict) %}{{ return(none) }}{% endmacro %}

{% macro default__get_drop_index_sql(relation, index_name) -%}
  drop index if exists {{ relation.replace_path(identifier=index_name).include(database=false) }}
{%- endmacro %}

{% macro drop_indexes_on_relation(relation) -%}
  {%- set owner = 'schema_name = %s and table_name = %s' % (slsb_text(relation.schema), slsb_text(relation.identifier)) -%}
  {%- for row in run_query('select index_name from duckdb_indexes() where ' ~ owner) -%}
    {%- do run_query(get_drop_index_sql(relation, row[0])) -%}
  {%- endfor -%}
{%- endmacro %}

{% macro slsb_text(text) %}{{ return("'%s'" % text | replace("'", "''")) }}{% endmacro %}

{% macro slsb_persist_docs(kind) %}{% do persist_docs(this.incorporate(type=kind), model) %}{% endmacro %}

{% macro default__persist_docs(relation, model, for_relation=true, for_columns=true) -%}
  {%- if for_relation and config.persist_relation_docs() and model.description -%}
    {%- do adapter.execute(alter_relation_comment(relation, model.description)) -%}
  {%- endif -%}
  {%- if for_columns and config.persist_column_docs() and model.columns -%}
    {%- do adapter.execute(alter_column_comment(relation, model.columns) or '') -%}
  {%- endif -%}
{%- endmacro %}

{% macro default__alter_relation_comment(relation, relation_comment) %}
  comment on {{ slsb_keyword(relation if relation.type else load_cached_relation(relation) or relation) }} {{ relation }}
  is {{ slsb_text(relation_comment) }};
{% endmacro %}

{% macro default__alter_column_comment(relation, column_dict) %}
  {% set present = get_list_of_column_names(adapter.get_columns_in_relation(relation)) %}
  {% for name, column in column_dict.items() if name in present %}
    comment on column {{ relation }}.{{ adapter.quote(name) }} is {{ slsb_text(column.description) }};
  {% endfor %}
{% endmacro %}

{% macro default__copy_grants() %}{{ return(false) }}{% endmacro %}

{% macro should_revoke(existing_relation, full_refresh_mode=true) %}
  {{ return(false if not existing_relation else copy_grants() if full_refresh_mode else true) }}
{% endmacro %}

{# slsb carries grants over to a table that is made anew, so there may always be some to revoke. #}
{% macro slsb_apply_grants(kind, existed) %}
  {% set relation = this.incorporate(type=kind) %}
  {% do apply_grants(relation, config.get('grants'), should_revoke(relation if existed else none, false)) %}
{% endmacro %}

{% macro default__get_show_grant_sql(relation) %}
  select grantee, privilege_type from information_schema.role_table_grants
  where table_schema = {{ slsb_text(relation.schema) }} and table_name = {{ slsb_text(relation.identifier) }}
    and grantor = current_role and grantee <> current_role
{% endmacro %}

{% macro default__get_grant_sql(relation, privilege, grantees) -%}
  grant {{ privilege }} on {{ relation }} to {{ grantees | join(', ') }}
{%- endmacro %}

{% macro default__get_revoke_sql(relation, privilege, grantees) -%}
  revoke {{ privilege }} on {{ relation }} from
  {% for role in grantees %}{{ role if role == 'PUBLIC' else adapter.quote(role) }}{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro default__get_dcl_statement_list(relation, grant_config, get_dcl_macro) %}
  {% set statements = [] %}
  {% for privilege, roles in grant_config.items() if roles %}
    {% do statements.append(get_dcl_macro(relation, privilege, [roles] if roles is string else roles)) %}
  {% endfor %}
  {{ return(statements) }}
{% endmacro %}

{% macro default__call_dcl_statements(dcl_statement_list) %}{{ return(adapter.add_query(dcl_statement_list | join(';\n'))) }}{% endmacro %}

{% macro default__apply_grants(relation, grant_config, should_revoke=true) -%}
  {%- if grant_config -%}
    {%- set wanted = {} -%}
    {%- for privilege, roles in grant_config.items() -%}
      {%- do wanted.update({privilege: [roles] if roles is string else roles}) -%}
    {%- endfor -%}
    {%- set held = adapter.standardize_grants_dict(run_query(get_show_grant_sql(relation))) if should_revoke else {} -%}
    {%- do call_dcl_statements(
      get_dcl_statement_list(relation, diff_of_two_dicts(held, wanted), get_revoke_sql)
      + get_dcl_statement_list(relation, diff_of_two_dicts(wanted, held), get_grant_sql)
    ) -%}
  {%- endif -%}
{%- endmacro %}

{% macro duckdb__apply_grants(relation, grant_config, should_revoke=true) -%}
  {{ adapter.warn_once('DuckDB has no grants') if grant_config }}
{%- endmacro %}

{# Tests. #}

{% macro default__get_limit_subquery_sql(sql, limit) %}
  {{ sql }}
  {{ 'limit %s' % limit if limit is not none }}
{% endmacro %}

{% macro default__get_test_sql(main_sql, fail_calc, warn_if, error_if, limit) %}
  select {{ fail_calc }} as failures, {{ fail_calc }} {{ warn_if }} as should_warn, {{ fail_calc }} {{ error_if }} as should_error
  from ({{ get_limit_subquery_sql(main_sql, limit) }}) dbt_internal_test
{% endmacro %}

{% macro slsb_judge() %}
  {% set rows = get_limit_subquery_sql(sql, config.get('limit')) %}
  {% call statement('main', fetch_result=true) %}
    {{ get_test_sql(rows, config.get('fail_calc'), config.get('warn_if'), config.get('error_if'), limit=none) }}
  {% endcall %}
{% endmacro %}
