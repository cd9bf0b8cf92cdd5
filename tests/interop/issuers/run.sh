#!/usr/bin/env bash
# The daemon and tokenctl against Debian's glewlwyd and LemonLDAP::NG, with the settings that tokenctl probe finds for them.
# All of it runs in namespaces of its own, with loopback only, so the host gains no account, port, file or process.
set -euo pipefail
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
source "$here/../common/suite.sh"
source "$here/site.sh"

if [[ ${1-} != --inside ]]; then
  need_packages bats util-linux
  need_glewlwyd
  need_lemonldap
  exec unshare --mount --net --pid --fork --kill-child --mount-proc bash "$here/run.sh" --inside
fi

# As the first process of its namespace, this one gets only the signals that it traps.
trap 'exit 130' INT
trap 'exit 143' TERM HUP
umask 022
make_site "$here/../../.."
start_glewlwyd storage.read:/in storage.create:/out
start_lemonldap "$REDIRECT"
run_checks "$here"/*.bats
