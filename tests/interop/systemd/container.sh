# shellcheck shell=bash
# A real systemd under nspawn, on a Debian 12 that has no .NET. It has its own network, with loopback only, and its own cgroup
# subtree. All its mounts are in a private namespace. $BOX is the folder of one container.

BASE=${TOKEN_MANAGER_INTEROP_CACHE:-/var/cache/token-manager-interop}/systemd-base
BASE_PACKAGES=systemd,systemd-sysv,dbus,libsqlite3-0,ca-certificates,curl,jq,rpm,slapd,ldap-utils,libnss-ldapd

need_container() {
  need_packages debootstrap debian-archive-keyring systemd-container iproute2 procps
  [[ $(cat "$BASE.packages" 2>/dev/null) != "$BASE_PACKAGES" ]] || return 0

  local mirror
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' | head -n 1)
  echo "Making a Debian 12 root in $BASE"
  mkdir -p "${BASE%/*}"
  rm -rf --one-file-system "$BASE" "$BASE.packages"
  unshare --mount --pid --fork --mount-proc \
    debootstrap --variant=minbase --include="$BASE_PACKAGES" bookworm "$BASE" ${mirror:+"$mirror"} >"$BASE.log" 2>&1 ||
    { tail -n 20 "$BASE.log" >&2 && return 1; }
  rm -f "$BASE"/var/cache/apt/archives/*.deb "$BASE"/etc/rc?.d/S*{slapd,nslcd}
  printf '127.0.0.1 localhost box\n' >"$BASE/etc/hosts"
  echo box >"$BASE/etc/hostname"
  echo "$BASE_PACKAGES" >"$BASE.packages"
}

# eventually COMMAND...: the deadline is generous because it only decides how long a failure takes.
eventually() {
  local deadline=$((SECONDS + 120))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || { echo "This never succeeded: $*" >&2; "$@"; return; }
    sleep 0.2
  done
}

# Descriptor 3 is closed for whatever stays running, because bats waits for whoever holds it.
create_container() {
  cp -a "$BASE" "$BOX/root"
  unshare --net sh -c 'ip link set lo up && exec sleep infinity' </dev/null >/dev/null 2>&1 3>&- &
  echo $! >"$BOX/network.pid"
  eventually grep -qx sleep "/proc/$!/comm"
  export PEERS_NETNS=/proc/$!/ns/net
}

boot_container() {
  mkdir -p "$(_cgroup)"
  # shellcheck disable=SC2016
  (
    echo "$BASHPID" >"$(_cgroup)/cgroup.procs"
    exec nsenter "--net=$PEERS_NETNS" unshare --mount --cgroup --pid --fork --kill-child --mount-proc sh -ec '
      mount -t tmpfs tmpfs /run
      mount -t cgroup2 cgroup2 /sys/fs/cgroup 2>/dev/null || { umount -l /sys/fs/cgroup; mount -t cgroup2 cgroup2 /sys/fs/cgroup; }
      exec systemd-nspawn --directory "$0" --machine box --boot --register=no --keep-unit --link-journal=no \
        --resolv-conf=off --timezone=off --console=read-only' "$BOX/root"
  ) </dev/null >"$BOX/console.log" 2>&1 3>&- &
  echo $! >"$BOX/container.pid"
  disown
  eventually _find_init || { cat "$BOX/console.log" >&2 && return 1; }
  eventually inside systemctl is-system-running --wait
}

# The first process of the namespace dies, and the kernel ends the rest.
cut_container() {
  [[ -f $BOX/container.pid ]] || return 0
  kill -KILL "$(<"$BOX/container.pid")" 2>/dev/null || true
  rm -f "$BOX"/{container,init}.pid
  eventually grep -qx 'populated 0' "$(_cgroup)/cgroup.events"
  find "$(_cgroup)" -depth -type d -delete
}

destroy_container() {
  cut_container
  [[ ! -f $BOX/network.pid ]] || kill "$(<"$BOX/network.pid")"
  rm -f "$BOX/network.pid"
}

# inside COMMAND...: runs it as the container's root.
inside() {
  nsenter --target "$(<"$BOX/init.pid")" --all env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 "$@"
}

# as ACCOUNT COMMAND...
as() { inside setpriv --reuid "$1" --regid "$(inside id -g "$1")" --init-groups env -C /tmp "${@:2}"; }

# put PATH [INSTALL-OPTION...]: writes standard input to a file in the container.
put() { inside sh -c 'cat >/root/put && install -D -m 644 "$@" && rm /root/put' - "${@:2}" /root/put "$1"; }

# The container's files as its own processes see them, /run included.
seen_inside() { echo "/proc/$(<"$BOX/init.pid")/root$1"; }

_cgroup() { echo "$(findmnt --types cgroup2 --noheadings --first-only --output TARGET)/${BOX##*/}"; }

_find_init() {
  local nspawn
  nspawn=$(pgrep --parent "$(<"$BOX/container.pid")") && pgrep --exact systemd --parent "$nspawn" >"$BOX/init.pid"
}
