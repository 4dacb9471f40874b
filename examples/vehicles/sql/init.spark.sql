create table if not exists raw_vehicles (
  vin string,
  manufacturer string,
  gear string,
  speed double,
  epochMillis bigint
) using parquet;
