create table if not exists raw_vehicles (
  vin varchar,
  manufacturer varchar,
  gear varchar,
  speed double,
  epochMillis bigint
);
