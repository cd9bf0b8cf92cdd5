#!/usr/bin/env bash
# The packages, and the daemon under a real systemd. It builds the native programs twice, the second time in a clone.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=../common/suite.sh
source ../common/suite.sh
# shellcheck source=../common/peers.sh
source ../common/peers.sh
# shellcheck source=container.sh
source container.sh

need_packages bats gcc git lintian rpm cpio man-db prometheus python3 zsh fish
need_issuer
need_xrootd
need_container

REPOSITORY=$(git rev-parse --show-toplevel)
NEXT_RELEASE=$(mktemp -d)
export REPOSITORY NEXT_RELEASE RELEASED=$REPOSITORY/dist/packages
trap 'rm -rf "$NEXT_RELEASE"' EXIT
make --no-print-directory -C "$REPOSITORY" packages
RELEASE=2 OUTPUT=$NEXT_RELEASE "$REPOSITORY/packaging/build.sh" deb rpm >/dev/null

run_checks files.bats deb.bats rpm.bats gate.bats tokenserver.bats clone.bats
