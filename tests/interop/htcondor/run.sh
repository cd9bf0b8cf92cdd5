#!/usr/bin/env bash
# The bridge, the storer, the hook, and the plugin on an unmodified HTCondor, with oidc-provider and XRootD.
# All of it runs on the three hosts of pool.sh. This machine keeps nothing but the cache that pool.sh names.
set -euo pipefail
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
source "$here/../common/suite.sh"
source "$here/site.sh"

need_packages bats util-linux procps gcc libc6-dev
need_issuer
need_pool
need_local_issuer
need_containers

# A node has no .NET, so the program that a job brings there must be the native one.
[[ -n ${TOKEN_MANAGER_PROGRAMS-} ]] || "$REPOSITORY/scripts/dist.sh" tokenmanager-htcondor

work=$(mktemp -d /var/tmp/token-manager-htcondor.XXXXXX)
chmod 755 "$work"
export POOL=$work/pool PEERS=$work/peers
# Every mount is in a host's own namespace, so nothing is mounted under this folder as seen from here.
trap 'stop_issuers; stop_peers; close_pool; rm -rf --one-file-system "$work"' EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP

umask 022
open_site
in_pool condor_version | head -n 1
run_checks "$here"/*.bats
