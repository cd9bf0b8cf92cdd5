# shellcheck shell=bash disable=SC2034,SC2154
summary='SciTokens and WLCG token checks for NGINX and CVMFS'
description="Makes NGINX's WebDAV a file server that is governed by SciTokens and WLCG
tokens, and serves as an authorization helper for the CVMFS client. It is part
of Token Manager, and works with any issuer.

It includes configurations for NGINX and for XRootD."
deb_depends='ca-certificates, systemd (>= 247)'
rpm_requires='ca-certificates, systemd >= 247'

contents() {
  program tokengate sbin
  manual "$here/tokengate.8"
  configuration "$here/config.toml" tokengate/config.toml
  unit systemd/tokengate.service
  unit systemd/tokengate.socket
  data systemd/tokengate.sysusers lib/sysusers.d/tokengate.conf
  local file
  for file in "$here"/{nginx,xrootd}*; do
    sed "s|/usr/share/|$prefix/share/|" "$file" | data - "share/tokengate/${file##*/}"
  done
  document docs/data-servers.md
  document docs/scitokens.md
}
