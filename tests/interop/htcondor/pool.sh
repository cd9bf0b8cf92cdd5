# shellcheck shell=bash
# A one-node HTCondor pool from Debian 13, in namespaces of its own. Source this after peers.sh, as root.
#
#   need_pool       Installs HTCondor into a cache, which no run changes. It needs the network.
#   POOL=FOLDER     Export it: where this run's changes to that system are kept.
#   open_pool       Makes the namespaces. Export PEERS_NETNS=$(pool_netns) to start the peers in them.
#   close_pool      Ends every process in them, which also drops their mounts.
#   in_pool COMMAND..., as USER COMMAND...      Run it there, as root or in that user's home.
#   pool_path PATH  Where a file of the pool is seen from outside.

POOL_SOURCE=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
POOL_SYSTEM=${TOKEN_MANAGER_INTEROP_CACHE:-/var/cache/token-manager-interop}/htcondor-trixie

need_pool() {
  need_packages debootstrap debian-archive-keyring iproute2
  [[ ! -x $POOL_SYSTEM/usr/sbin/condor_master || -d $POOL_SYSTEM/debootstrap ]] || return 0

  echo "Installing HTCondor into $POOL_SYSTEM"
  local mirror packages=condor,procps,curl,jq,ca-certificates
  # For the stock credmon. Without cffi-backend, debootstrap fails on a virtual package.
  packages+=,python3-cffi-backend,python3-requests-oauthlib,python3-six,python3-cryptography
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u | head -n 1)
  mkdir -p "$POOL_SYSTEM"
  unshare --mount debootstrap --variant=minbase "--include=$packages" trixie "$POOL_SYSTEM" ${mirror:+"$mirror"} \
    >"$POOL_SYSTEM.log" 2>&1 || { tail "$POOL_SYSTEM.log" >&2; return 1; }
}

# open_pool [FOLDER:PLACE]...: each FOLDER is seen at its PLACE in the pool, read-only.
open_pool() {
  mkdir -p "$POOL"/{changes,work,root}
  unshare --net --mount --uts --pid --fork --kill-child bash "$POOL_SOURCE/pool-init.sh" "$POOL_SYSTEM" "$POOL" "$@" \
    </dev/null >"$POOL/init.log" 2>&1 3>&- &
  local outer=$! deadline=$((SECONDS + 60))
  until grep -qs '^ready' "$POOL/init.log"; do
    if ((SECONDS > deadline)) || ! kill -0 "$outer" 2>/dev/null; then
      echo "error: the pool's namespaces did not come up: $(<"$POOL/init.log")" >&2
      return 1
    fi
    sleep 0.1
  done
  pgrep --parent "$outer" >"$POOL/init.pid"
}

close_pool() {
  [[ -f $POOL/init.pid ]] || return 0
  local init
  init=$(<"$POOL/init.pid")
  rm "$POOL/init.pid"
  kill -KILL "$init"
  while [[ -e /proc/$init/root/proc ]]; do sleep 0.1; done
}

pool_netns() { echo "/proc/$(<"$POOL/init.pid")/ns/net"; }

pool_path() { echo "/proc/$(<"$POOL/init.pid")/root$1"; }

in_pool() {
  nsenter --target "$(<"$POOL/init.pid")" --net --mount --uts --pid --root --wd env -i PATH=/usr/sbin:/usr/bin "$@" 3>&-
}

as() { in_pool setpriv --reuid "$1" --regid "$1" --init-groups env -C "/home/$1" "HOME=/home/$1" "${@:2}"; }
