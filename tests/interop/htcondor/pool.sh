# shellcheck shell=bash
# Three hosts with Debian's HTCondor: submit, node and data. Each has its own root, processes and network, and no route out.
# Source this after suite.sh, as root.
#
#   POOL_RELEASE=NAME   Export it before sourcing this: trixie (HTCondor 23.9, the default) or forky (HTCondor 25).
#   need_pool           Installs that system into a cache, which no run changes. It needs the network.
#   need_local_issuer   Adds the library that the stock credmon signs tokens with, which Debian lacks.
#   need_containers     Installs Apptainer into $APPTAINER, and makes $IMAGES/bare: an image with neither glibc nor libssl.
#   POOL=FOLDER         Export it: where this run's changes to the hosts are kept.
#   open_host HOST [SOURCE:PLACE:ro|rw]...      Starts a host, with these folders mounted in it. Open data first.
#   close_pool          Ends every process of every host, which also drops their mounts.
#   on HOST COMMAND...  Runs it there as root. in_pool is short for on submit.
#   as USER COMMAND...  Runs it on the submit host, in that user's home.
#   host_path HOST PATH     Where a host's file is seen from outside. pool_path is short for host_path submit.

POOL_SOURCE=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
POOL_SYSTEM=${TOKEN_MANAGER_INTEROP_CACHE:-/var/cache/token-manager-interop}/htcondor-${POOL_RELEASE:-trixie}
APPTAINER=${POOL_SYSTEM%/*}/apptainer
IMAGES=${POOL_SYSTEM%/*}/images
declare -gA ADDRESS_OF=([submit]=192.0.2.1 [node]=192.0.2.2 [data]=192.0.2.3)

need_pool() {
  need_packages debootstrap debian-archive-keyring iproute2
  local packages=(condor procps curl jq ca-certificates openssl iproute2 xrootd-server xrootd-scitokens-plugins tinyproxy-bin)
  # For the stock credmon.
  packages+=(python3-requests-oauthlib python3-six python3-cryptography python3-jwt)
  [[ $(cat "$POOL_SYSTEM/installed" 2>/dev/null) != "${packages[*]}" ]] || return 0

  echo "Installing HTCondor into $POOL_SYSTEM"
  mkdir -p "$POOL_SYSTEM"
  { _bootstrap_pool && _install_in_pool "${packages[@]}"; } >"$POOL_SYSTEM.log" 2>&1 || { tail "$POOL_SYSTEM.log" >&2; return 1; }
  echo "${packages[*]}" >"$POOL_SYSTEM/installed"
}

need_local_issuer() {
  local libraries=$POOL_SYSTEM/usr/lib/python3/dist-packages prefix=$POOL_SYSTEM-scitokens
  [[ ! -d $libraries/scitokens ]] || return 0
  _from_conda_forge "$prefix" scitokens --no-deps
  find "$prefix" -maxdepth 4 -type d -name 'scitokens*' -path "$prefix/*" -prune -exec cp -r {} "$libraries" \;
  rm -r "$prefix"
}

need_containers() {
  [[ -x $APPTAINER/bin/apptainer ]] || _from_conda_forge "$APPTAINER" apptainer
  [[ ! -x $IMAGES/bare/bin/sh ]] || return 0
  local image=$IMAGES/bare applet
  mkdir -p "$image"/{bin,dev,etc,home,proc,signals,srv,sys,tmp,var/tmp} "$IMAGES/packages"
  (cd "$IMAGES/packages" && apt-get -qq download busybox-static musl && dpkg -x busybox-static_*.deb . && dpkg -x musl_*.deb "$image")
  find "$IMAGES/packages" -type f -name busybox -perm -u+x -exec cp {} "$image/bin" \;
  rm -r "$IMAGES/packages"
  touch "$image"/etc/{passwd,group,hosts,resolv.conf}
  for applet in cat date env ls sleep tr true sh; do ln -sf busybox "$image/bin/$applet"; done
}

# _from_conda_forge PREFIX PACKAGE [OPTION]...
_from_conda_forge() {
  command -v micromamba >/dev/null || { echo "error: $2 comes from conda-forge; install micromamba" >&2; return 1; }
  micromamba create --quiet --yes --prefix "$1" --channel conda-forge "${@:2}"
}

_bootstrap_pool() {
  [[ ! -x $POOL_SYSTEM/usr/bin/apt-get || -d $POOL_SYSTEM/debootstrap ]] || return 0
  local mirror
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u | head -n 1)
  # An older debootstrap has no script for a newer release, and they are all sid's.
  unshare --mount debootstrap --variant=minbase "${POOL_RELEASE:-trixie}" "$POOL_SYSTEM" "$mirror" /usr/share/debootstrap/scripts/sid
}

_install_in_pool() {
  printf '#!/bin/sh\nexit 101\n' | install -m 755 /dev/stdin "$POOL_SYSTEM/usr/sbin/policy-rc.d"
  cp /etc/resolv.conf "$POOL_SYSTEM/etc/"
  # The indexes of Debian testing are valid for a week, and a mirror may be older.
  # shellcheck disable=SC2016
  DEBIAN_FRONTEND=noninteractive unshare --mount --uts --pid --fork --root "$POOL_SYSTEM" sh -ec '
    mount -t proc proc /proc
    apt-get -o Acquire::Check-Valid-Until=false update
    apt-get install -y --no-install-recommends "$@"' sh "$@"
}

open_host() {
  local host=$1 folder=$POOL/$1 name
  mkdir -p "$folder"/{changes,work,root}
  {
    echo '127.0.0.1 localhost'
    for name in "${!ADDRESS_OF[@]}"; do echo "${ADDRESS_OF[$name]} $name.pool.test"; done
  } >"$POOL/hosts"
  unshare --net --mount --uts --pid --fork --kill-child bash "$POOL_SOURCE/host-init.sh" "$host" "$POOL_SYSTEM" "$folder" "${@:2}" \
    </dev/null >"$folder/init.log" 2>&1 3>&- &
  local outer=$! deadline=$((SECONDS + 60))
  until grep -qs '^ready' "$folder/init.log"; do
    if ((SECONDS > deadline)) || ! kill -0 "$outer" 2>/dev/null; then
      echo "error: the host $host did not come up: $(<"$folder/init.log")" >&2
      return 1
    fi
    sleep 0.1
  done
  pgrep --parent "$outer" >"$folder/init.pid"
  _connect_host "$host"
}

# The data host's interface is the switch that the others are plugged into.
_connect_host() {
  if [[ $1 == data ]]; then
    on data ip link add eth0 address 02:00:00:00:00:03 type bridge
  else
    nsenter "--net=$(host_netns data)" ip link add "$1" master eth0 up type veth peer name eth0 netns "$(<"$POOL/$1/init.pid")"
  fi
  on "$1" ip address add "${ADDRESS_OF[$1]}/24" dev eth0
  on "$1" ip link set eth0 up
}

close_pool() {
  local file init
  for file in "$POOL"/*/init.pid; do
    [[ -f $file ]] || continue
    init=$(<"$file")
    rm "$file"
    kill -KILL "$init"
    while [[ -e /proc/$init/root/proc ]]; do sleep 0.1; done
  done
}

host_netns() { echo "/proc/$(<"$POOL/$1/init.pid")/ns/net"; }

host_path() { echo "/proc/$(<"$POOL/$1/init.pid")/root$2"; }

pool_path() { host_path submit "$1"; }

on() { nsenter --target "$(<"$POOL/$1/init.pid")" --net --mount --uts --pid --root --wd env -i PATH=/usr/sbin:/usr/bin "${@:2}" 3>&-; }

in_pool() { on submit "$@"; }

as() { in_pool setpriv --reuid "$1" --regid "$1" --init-groups env -C "/home/$1" "HOME=/home/$1" "${@:2}"; }
