#!/usr/bin/env bash
# host-init.sh NAME SYSTEM FOLDER [SOURCE:PLACE:OPTION]...: process 1 of one host's namespaces. See pool.sh.
set -euo pipefail
name=$1 system=$2 folder=$3 root=$3/root

ip link set lo up
hostname "$name.pool.test"

mount -t overlay overlay -o "lowerdir=$system,upperdir=$folder/changes,workdir=$folder/work" "$root"
mount -t proc proc "$root/proc"
mount -t sysfs -o ro sysfs "$root/sys"
mount -t tmpfs -o mode=755 tmpfs "$root/run"
mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
ln -sf pts/ptmx "$root/dev/ptmx"
for binding in "${@:4}"; do
  IFS=: read -r source place option <<<"$binding"
  mkdir -p "$root$place"
  mount --bind -o "$option" "$source" "$root$place"
done
cp "$folder/../hosts" "$root/etc/hosts"
: >"$root/etc/resolv.conf"

# Not chroot, in which a container runtime could make no user namespace.
mkdir "$root/old"
cd "$root"
pivot_root . old

# A shell that waits also reaps the orphans that it is given.
exec chroot . bash -ec 'umount --lazy /old; echo ready; while :; do sleep 3600 & wait $!; done'
