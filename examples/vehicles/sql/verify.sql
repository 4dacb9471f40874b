-- Each query gives the rows that should not be there.
select vin from vehicles where vin is null or manufacturer <> trim(manufacturer);

select gear from vehicles where gear not in ('PARK', 'REVERSE', 'NEUTRAL', 'DRIVE', 'UNKNOWN');

select count(*) as found from vehicles having count(*) = 0;
