# shellcheck shell=bash disable=SC2034,SC2154
summary='OAuth issuer of SciTokens and WLCG tokens'
description="Issues short-lived, signed access tokens for scientific data, by a policy of
users and groups. People sign in at an upstream OpenID Connect provider or with
a local account. It is part of Token Manager, and works with any OAuth client.

Removing this package keeps the signing keys and the grants."
deb_depends='libgcc-s1, libstdc++6, ca-certificates, systemd (>= 247)'
rpm_requires='ca-certificates, systemd >= 247, util-linux'

contents() {
  program tokenserver bin
  manual "$here/tokenserver.8"
  configuration "$here/config.toml" tokenserver/config.toml
  configuration "$here/policy.toml" tokenserver/policy.toml
  unit systemd/tokenserver.service
  data systemd/tokenserver.sysusers lib/sysusers.d/tokenserver.conf
  install -D -m 755 "$here/set-up" "$root$prefix/libexec/tokenserver/set-up"
  document docs/tokenserver.md
  document docs/policy.md
}
