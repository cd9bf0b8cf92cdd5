# shellcheck shell=bash disable=SC2034,SC2154
summary='Token Manager in the place of the HTCondor OAuth credmon'
description='Token Manager keeps OAuth refresh tokens encrypted on a submit host, and gives
each phase of a batch job its own short-lived access token.

This package joins it to an unmodified HTCondor: existing submit files work
unchanged, and jobs are held while their login has lapsed. Installing it
changes nothing until tokenmanager-htcondor switch-over is run.'
# HTCondor itself may come from its own repository or from a tarball, so it is not named.
deb_depends="token-manager (= $version-$release), token-manager-client (= $version-$release)"
rpm_requires="token-manager = $version-$release, token-manager-client = $version-$release"

# The fragment and the storer name programs by their full paths, which follow the prefix.
at_prefix() { sed -E "s#/usr/(bin/tokenmanager-|libexec/token-manager/|share/token-manager/)#$prefix/\1#g" "$1"; }

contents() {
  program tokenmanager-htcondor bin
  "$here/pack.sh" dist/tokenmanager-htcondor |
    install -D -m 755 /dev/stdin "$root$prefix/libexec/token-manager/tokenmanager-htcondor"
  manual "$here/tokenmanager-htcondor.8"
  at_prefix "$here/htcondor.conf" | data - share/token-manager/htcondor.conf
  at_prefix "$here/htcondor-storer" | install -D -m 755 /dev/stdin "$root$prefix/libexec/token-manager/htcondor-storer"
}
