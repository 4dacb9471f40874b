# Not started by any test. Run `npm pack` in the repository first, then `docker compose up`.
# The DAG uses Spark; for Trino, give it an Iceberg catalog and change ENGINE.
name: etlc-vehicles

services:
  airflow:
    build:
      context: ../..
      dockerfile: examples/vehicles/airflow.Dockerfile
    environment:
      ENGINE: spark://etlc@spark:10000/default
      ETLC_PARAM_BASE_PATH: /warehouse/vehicles
    command: ["bash", "-c", 'npx etlc setup . --engine "$$ENGINE" && airflow standalone']
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      spark: { condition: service_healthy }
      trino: { condition: service_started }

  trino:
    image: trinodb/trino:476
    ports: ["127.0.0.1:8081:8080"]

  spark:
    image: apache/spark:4.1.0
    user: root
    working_dir: /warehouse
    command:
      - /opt/spark/bin/spark-submit
      - --class
      - org.apache.spark.sql.hive.thriftserver.HiveThriftServer2
      - spark-internal
    healthcheck:
      test: ["CMD", "bash", "-c", "</dev/tcp/127.0.0.1/10000"]
      interval: 5s
      retries: 30
    ports: ["127.0.0.1:10000:10000"]
    volumes: ["warehouse:/warehouse"]

volumes:
  warehouse:
