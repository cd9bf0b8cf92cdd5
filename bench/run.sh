#!/usr/bin/env bash
# run.sh [GROUP]...
# Measures the native programs in dist/ beside their peers, on loopback in a network namespace of its own.
# The groups are tokens, renewal, jobs, million, neighbours, transfers, soak, week and validation.
# The results go to artifacts/bench/.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/interop/common/suite.sh
source tests/interop/htcondor/pool.sh

((EUID == 0)) || { echo "error: the benchmarks install other people's software; run them as root on Debian" >&2; exit 2; }
need_packages gcc libc6-dev iproute2 oidc-agent-cli liboidc-agent-dev nghttp2-client hyperfine libscitokens-dev python3 nginx curl
need_pool

mkdir -p artifacts/bench
gcc -O2 -Wall -Werror -o artifacts/bench/load bench/load.c -loidc-agent
gcc -O2 -Wall -Werror -o artifacts/bench/peers bench/validation/peers.c -lSciTokens
dotnet publish bench/BareServer --nologo --verbosity quiet -nodeReuse:false --artifacts-path artifacts/dist \
  --output artifacts/publish/BareServer

export TOKEN_MANAGER_PROGRAMS=$PWD/dist POOL_SYSTEM
exec unshare --net sh -c 'ip link set lo up && exec env -u https_proxy -u HTTPS_PROXY -u http_proxy -u HTTP_PROXY "$@"' sh \
  artifacts/bin/TokenManager.Bench/release/TokenManager.Bench "$@"
