#!/usr/bin/env bash
# tokenserver, the library and tokengate against other people's servers and clients, and the CVMFS helper against a stand-in.
# All of it runs in namespaces of its own, with loopback only, so the host gains no account, port, file or process.
# run.sh [FILE.bats...]
set -euo pipefail
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
source "$here/../common/suite.sh"
source "$here/servers.sh"
source "$here/signin.sh"
source "$here/../common/issuers.sh"

if [[ ${1-} != --inside ]]; then
  need_packages bats util-linux scitokens-cpp
  need_issuer
  need_data_servers
  need_browser
  need_python_clients
  need_glewlwyd
  need_lemonldap
  exec unshare --mount --net --pid --fork --kill-child --mount-proc bash "$here/run.sh" --inside "$@"
fi
shift

# As the first process of its namespace, this one gets only the signals that it traps.
trap 'exit 130' INT
trap 'exit 143' TERM HUP
umask 022
make_data_site "$here/../../.."
(($# > 0)) || set -- "$here"/*.bats
run_checks "$@"
