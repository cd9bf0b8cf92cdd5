#!/usr/bin/env bash
# Installs what the packages hold, under $DESTDIR$PREFIX and $DESTDIR/etc. A configuration that exists is kept.
# $PACKAGES chooses among them; an execute node needs only token-manager-client.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=stage.sh
source packaging/stage.sh

prefix=${PREFIX:-/usr/local}
[[ $prefix =~ ^/[[:alnum:]_./+-]*$ ]] || { echo 'error: PREFIX must be a full path without blanks, as units name it' >&2; exit 2; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for name in ${PACKAGES:-token-manager token-manager-client}; do
  [[ -f packaging/$name/package.sh ]] || { echo "error: there is no package named $name; use any of: $(packages | xargs)" >&2; exit 2; }
  (stage "$name" "$work")
done

while read -r mode path; do
  if [[ $path == /etc/* && -e ${DESTDIR-}$path ]]; then
    echo "Kept ${DESTDIR-}$path"
  else
    install -D -m "$mode" "$work$path" "${DESTDIR-}$path"
  fi
done < <(find "$work" -type f -printf '%m /%P\n')
echo "Installed in ${DESTDIR-}$prefix."

if [[ -x $work$prefix/sbin/tokenmanagerd ]]; then
  cat <<END
To create the account, the master key and the store, and start the daemon, run as root:
  systemd-sysusers $prefix/lib/sysusers.d/token-manager.conf
  systemd-tmpfiles --create $prefix/lib/tmpfiles.d/token-manager.conf
  $prefix/sbin/tokenmanagerd init
  systemctl enable --now $prefix/lib/systemd/system/token-manager.{socket,service}
END
fi
