#!/usr/bin/env bash
# The daemon and tokenctl against oidc-provider, XRootD, scitokens-cpp, gRPC for Python and two proxies.
# All of it runs in namespaces of its own, with loopback only, so the host gains no account, port, file or process.
set -euo pipefail
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
source "$here/../common/suite.sh"
source "$here/site.sh"

if [[ ${1-} != --inside ]]; then
  need_packages bats util-linux python3-grpcio python3-grpc-tools scitokens-cpp tinyproxy-bin microsocks
  need_packages protobuf-compiler protobuf-compiler-grpc libprotobuf-dev mypy-protobuf python3-{build,setuptools,wheel,pip,requests}
  need_conda_forge $RECENT_PYTHON python python grpcio protobuf requests
  need_issuer
  need_xrootd
  exec unshare --mount --net --pid --fork --kill-child --mount-proc bash "$here/run.sh" --inside
fi

# As the first process of its namespace, this one gets only the signals that it traps.
trap 'exit 130' INT
trap 'exit 143' TERM HUP
umask 022
make_site "$here/../../.."
install_wheel "$here/../../.."
start_issuer 600
start_xrootd
start_daemon
run_checks "$here"/*.bats
