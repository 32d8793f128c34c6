{# The built-in generic tests. Each gives the rows that break its rule. `default__test_x` is the test `x`.
   In a dbt package their columns have dbt's names, which `fail_calc`, stored failures and other packages rely on. #}

{% macro default__test_not_null(model, column_name) %}
select {{ column_name if _in_dbt_package and not should_store_failures() else '*' }} from {{ model }} where {{ column_name }} is null
{% endmacro %}

{% macro default__test_unique(model, column_name) %}
select {{ column_name }} as {{ 'unique_field' if _in_dbt_package else 'duplicate' }}, count(*) as {{ 'n_records' if _in_dbt_package else 'occurrences' }}
from {{ model }}
where {{ column_name }} is not null
group by {{ column_name }}
having count(*) > 1
{% endmacro %}

{# A quote in a value may be written once or, as dbt requires, twice. #}
{% macro default__test_accepted_values(model, column_name, values, quote=true) %}
select {{ column_name }} as {{ 'value_field' if _in_dbt_package else 'unexpected' }}, count(*) as {{ 'n_records' if _in_dbt_package else 'occurrences' }}
from {{ model }}
where {{ column_name }} not in (
  {%- for value in values if value is not none -%}
    {%- if quote -%} '{{ value | string | replace("''", "'") | replace("'", "''") }}' {%- else -%} {{ value }} {%- endif -%}
    {{- ", " if not loop.last -}}
  {%- endfor -%}
)
group by {{ column_name }}
{% endmacro %}

{% macro default__test_relationships(model, column_name, to, field) %}
select child.orphan{{ ' as from_field' if _in_dbt_package }}
from (select {{ column_name }} as orphan from {{ model }}) child
where child.orphan is not null
  and not exists (select 1 from (select {{ field }} as parent_key from {{ to }}) parent where parent.parent_key = child.orphan)
{% endmacro %}
