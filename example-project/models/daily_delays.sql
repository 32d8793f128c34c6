{{ config(materialized='incremental', unique_key='day') }}
-- After its first build, this recomputes only the last day and those after it.
select cast(departed_at as date) as day, count(*) as flights, {{ share('delay > ' ~ var('late_minutes')) }} as late_share
from flights
{% if is_incremental() %}
where departed_at >= (select coalesce(max(day), '0001-01-01') from {{ this }})
{% endif %}
group by 1
