// An analytics project of twenty tables over four feeds of flights, in SQL that DuckDB and PostgreSQL both take.

/** Each feed holds the departures of a quarter of the airports. */
export const FEEDS = ['a', 'b', 'c', 'd'];

const COLUMNS = {
  id: 'bigint',
  date: 'timestamp',
  delay: 'integer',
  distance: 'integer',
  origin: 'text',
  destination: 'text',
};
const HAULS = { accepted: { haul: ['small', 'medium', 'large'] } };

// The tools infer different types for an aggregate, so each is cast.
const total = (value) => `cast(sum(${value}) as bigint)`;
const ratio = (part, whole) => `cast(1.0 * ${part} / ${whole} as decimal(12, 3))`;
const ofEveryFeed = (select) => FEEDS.map(select).join('\nunion all\n');
const inFolder = (folder) => (name, key, sql, tests) => ({ name, folder, key, sql, ...tests });
const [staging, intermediate, mart] = ['staging', 'intermediate', 'marts'].map(inFolder);

const stagedFlights = (feed, { comment, unreadColumn }) =>
  staging(
    `stg_flights_${feed}`,
    'flight_id',
    ({ source, bucket }) => `select
  id as flight_id,${comment ? '\n  -- Local time at the airport of departure.' : ''}
  date as left_at,
  cast(date as date) as left_on,
  upper(origin) as origin,
  upper(destination) as destination,
  delay as delay_minutes,
  distance as miles,
  ${bucket('distance', 800)} as haul${unreadColumn ? ',\n  cast(distance * 1.609 as integer) as kilometres' : ''}
from ${source(`flights_${feed}`)}`,
    { required: ['left_at', 'origin'], ...HAULS },
  );

const departures = (feed) =>
  intermediate(
    `int_departures_${feed}`,
    'flight_id',
    ({ ref }) => `select
  flight_id, left_at, left_on, origin, destination, delay_minutes, miles, haul,
  origin || '-' || destination as route,
  case when delay_minutes > 15 then 1 else 0 end as late,
  lag(delay_minutes) over (partition by origin, left_on order by left_at, flight_id) as delay_before
from ${ref(`stg_flights_${feed}`)}`,
  );

const routeDays = (feed) =>
  intermediate(
    `int_route_days_${feed}`,
    undefined,
    ({ ref }) => `select
  route, origin, destination, left_on,
  count(*) as flights,
  ${total('late')} as late_flights,
  ${total('delay_minutes')} as delay_minutes,
  max(miles) as miles
from ${ref(`int_departures_${feed}`)}
group by route, origin, destination, left_on`,
    { required: ['route'] },
  );

const MARTS = [
  mart(
    'dim_routes',
    'route',
    ({ ref }) => `with days as (
${ofEveryFeed((feed) => `select route, origin, destination, flights, delay_minutes, miles from ${ref(`int_route_days_${feed}`)}`)}
)
select
  route, origin, destination,
  max(miles) as miles,
  ${total('flights')} as flights,
  ${ratio('sum(delay_minutes)', 'sum(flights)')} as mean_delay
from days
group by route, origin, destination`,
  ),
  mart(
    'dim_airports',
    'airport',
    ({ ref }) => `with leaving as (
  select origin, count(*) as routes, ${total('flights')} as departures from ${ref('dim_routes')} group by origin
), landing as (
  select destination, ${total('flights')} as arrivals from ${ref('dim_routes')} group by destination
)
select coalesce(l.origin, d.destination) as airport, l.routes, l.departures, d.arrivals
from leaving as l
full join landing as d on d.destination = l.origin`,
  ),
  mart(
    'fct_flights',
    'flight_id',
    ({ ref }) =>
      ofEveryFeed(
        (feed) => `select flight_id, left_at, route, haul, delay_minutes, late from ${ref(`int_departures_${feed}`)}`,
      ),
    { required: ['route'], ...HAULS },
  ),
  mart(
    'hourly_delays',
    undefined,
    ({ ref }) => `select
  cast(extract(hour from f.left_at) as integer) as hour_of_day,
  f.haul,
  count(*) as flights,
  ${ratio('sum(f.late)', 'count(*)')} as late_share,
  ${total('case when f.delay_minutes > r.mean_delay then 1 else 0 end')} as later_than_usual
from ${ref('fct_flights')} as f
join ${ref('dim_routes')} as r on r.route = f.route
group by 1, 2`,
    { required: ['hour_of_day'] },
  ),
  mart(
    'daily_punctuality',
    'left_on',
    ({ ref }) => `with days as (
${ofEveryFeed((feed) => `select left_on, flights, late_flights from ${ref(`int_route_days_${feed}`)}`)}
)
select left_on, ${total('flights')} as flights, ${ratio('sum(late_flights)', 'sum(flights)')} as late_share
from days
group by left_on`,
  ),
  mart(
    'round_trips',
    undefined,
    ({ ref }) => `select
  o.route, o.left_on, o.flights - b.flights as surplus, o.delay_minutes + b.delay_minutes as delay_minutes
from ${ref('int_route_days_a')} as o
join ${ref('int_route_days_b')} as b on b.origin = o.destination and b.destination = o.origin and b.left_on = o.left_on`,
    { required: ['route'] },
  ),
  mart(
    'knock_on_delays',
    'origin',
    ({ ref }) => `select origin, count(*) as after_a_late_flight, ${ratio('sum(late)', 'count(*)')} as late_share
from ${ref('int_departures_c')}
where delay_before > 15
group by origin`,
  ),
  mart(
    'worst_flights',
    'flight_id',
    ({ ref }) => `with ranked as (
  select
    flight_id, origin, left_on, delay_minutes,
    row_number() over (partition by origin, left_on order by delay_minutes desc, flight_id) as place
  from ${ref('int_departures_d')}
  where late = 1
)
select r.flight_id, r.origin, r.left_on, r.delay_minutes, a.departures
from ranked as r
join ${ref('dim_airports')} as a on a.airport = r.origin
where r.place <= 3`,
  ),
];

/** `edits` is { comment?, unreadColumn? }, and applies to the first feed's staging model. */
export function dayWorkload(edits = {}) {
  return {
    name: 'working day',
    sources: FEEDS.map((feed) => ({ name: `flights_${feed}`, columns: COLUMNS })),
    models: [
      ...FEEDS.map((feed, at) => stagedFlights(feed, at === 0 ? edits : {})),
      ...FEEDS.map(departures),
      ...FEEDS.map(routeDays),
      ...MARTS,
    ],
    metrics: '',
  };
}
