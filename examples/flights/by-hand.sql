-- The flights job as a person would write it for DuckDB. Tests compare rows with it, and bench/ time.
with airports as (
  select iata, state
  from read_csv('$data/airports.csv')
  where country = 'USA'
)
select
  origin.state as fromState,
  case when distance < 500 then 'short' when distance < 1500 then 'medium' else 'long' end as haul,
  count(*) as flights,
  count(*) filter (where delay >= 15) as late,
  count(*) filter (where destination.state = origin.state) as inState,
  avg(delay) as meanDelay,
  max(cast(date as date)) as lastDay
from read_parquet('$data/flights-3m.parquet') as flights
join airports as origin on flights.origin = origin.iata
left join airports as destination on flights.destination = destination.iata
where distance >= 100
group by 1, 2
order by flights desc, fromState, haul
