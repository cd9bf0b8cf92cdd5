# shellcheck shell=bash disable=SC2034,SC2154
summary='Command-line client of Token Manager'
description='Token Manager keeps OAuth refresh tokens on a submit host, and gives each phase
of a batch job its own short-lived access token.

This package has tokenctl, for users, schedulers and operators. It is all that
an execute node needs: no daemon, no account and no key.'
deb_depends=''
rpm_requires=''

contents() {
  program tokenctl bin
  manual "$here/tokenctl.1"
  dist/tokenctl completions bash | data - share/bash-completion/completions/tokenctl
  dist/tokenctl completions fish | data - share/fish/vendor_completions.d/tokenctl.fish
  dist/tokenctl completions zsh | data - "share/zsh/${zsh_folder:-site-functions}/_tokenctl"
}
