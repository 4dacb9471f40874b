FROM node:20-bookworm-slim AS node

FROM apache/airflow:3.3.2
COPY --from=node /usr/local/bin/node /usr/local/bin/
COPY --from=node /usr/local/lib/node_modules /usr/local/lib/node_modules
USER root
RUN ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm && ln -s ../lib/node_modules/npm/bin/npx-cli.js /usr/local/bin/npx
USER airflow
COPY --chown=airflow etlc-*.tgz /opt/airflow/etlc.tgz
COPY --chown=airflow examples/vehicles /opt/airflow/vehicles
WORKDIR /opt/airflow/vehicles
RUN npm init --yes && npm install ../etlc.tgz
