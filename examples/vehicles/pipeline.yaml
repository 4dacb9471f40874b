# yaml-language-server: $schema=../../schemas/pipeline.schema.json
name: vehicles
description: Cleans vehicle telemetry.
schedule: "0 3 * * *"
start-date: 2024-03-01
retries: 2
retry-delay: 60
engine: duckdb:vehicles.db
params:
  source-table: raw_vehicles
  target-table: vehicles
  base-path: out
  partition-columns: [date, hour]
