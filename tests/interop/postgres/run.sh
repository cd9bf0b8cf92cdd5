#!/usr/bin/env bash
# Three daemons and the store's contract on Debian's PostgreSQL. The tests start clusters of their own on loopback.
set -euo pipefail
cd "$(dirname "$0")"
source ../common/suite.sh

need_packages postgresql
POSTGRES_BIN=$(find /usr/lib/postgresql -maxdepth 2 -name bin | sort -V | tail -n 1) \
  exec ../../../scripts/run-tests.sh ${FILTER:+--filter "$FILTER"} TokenManager.Postgres.Tests
