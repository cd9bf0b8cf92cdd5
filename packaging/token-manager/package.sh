# shellcheck shell=bash disable=SC2034,SC2154
summary='Daemon that gives batch jobs short-lived OAuth access tokens'
description="Token Manager keeps users' OAuth refresh tokens encrypted on a submit host, and
gives each phase of a batch job its own short-lived access token. When a login
lapses, its jobs are held until their owner has logged in again.

This package has the daemon, tokenmanagerd, and its systemd units. Removing it
keeps the credentials and the master key."
deb_depends="token-manager-client (= $version-$release), libsqlite3-0 (>= 3.34), ca-certificates, systemd (>= 247)"
rpm_requires="token-manager-client = $version-$release, sqlite-libs >= 3.34, ca-certificates, systemd >= 247"

contents() {
  program tokenmanagerd sbin
  manual "$here/tokenmanagerd.8"
  manual "$here/token-manager.toml.5"
  configuration "$here/config.toml" token-manager/config.toml
  unit systemd/token-manager.service
  unit systemd/token-manager.socket
  data systemd/token-manager.sysusers lib/sysusers.d/token-manager.conf
  data systemd/token-manager.tmpfiles lib/tmpfiles.d/token-manager.conf
  data "$here/completion.bash" share/bash-completion/completions/tokenmanagerd
  data "$here/alerts.yml" share/token-manager/alerts.yml
  local page
  for page in docs/*.md; do document "$page"; done
}
