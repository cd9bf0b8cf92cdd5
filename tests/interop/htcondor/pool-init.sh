#!/usr/bin/env bash
# pool-init.sh SYSTEM POOL [FOLDER:PLACE]...: process 1 of the pool's namespaces. See pool.sh.
set -euo pipefail
system=$1 pool=$2 root=$2/root

ip link set lo up
# With only 127.0.0.1, getaddrinfo finds no configured address family.
ip address add 127.0.0.2/8 dev lo
hostname pool

mount -t overlay overlay -o "lowerdir=$system,upperdir=$pool/changes,workdir=$pool/work" "$root"
mount -t proc proc "$root/proc"
mount -t tmpfs -o mode=755 tmpfs "$root/run"
mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
ln -sf pts/ptmx "$root/dev/ptmx"
for pair in "${@:3}"; do
  mkdir -p "$root${pair##*:}"
  mount --bind -o ro "${pair%:*}" "$root${pair##*:}"
done
echo '127.0.0.1 localhost pool' >"$root/etc/hosts"

# A shell that waits also reaps the orphans that it is given.
exec chroot "$root" bash -c 'echo ready; while :; do sleep 3600 & wait $!; done'
