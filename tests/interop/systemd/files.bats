#!/usr/bin/env bats
# What the packages hold, looked at from outside.

bats_require_minimum_version 1.5.0

setup_file() {
  export TREE=$BATS_FILE_TMPDIR/tree
  for package in "$RELEASED"/token-manager{,-client}_*.deb; do dpkg-deb --extract "$package" "$TREE"; done
}

@test "lintian reports no error and no warning" {
  lintian --fail-on error,warning "$RELEASED"/*.deb
}

@test "each program links only against the C library, and says its version" {
  version=$(dpkg-deb --field "$RELEASED"/token-manager_*.deb Version)
  for program in "$TREE"/usr/{sbin/tokenmanagerd,bin/tokenctl}; do
    [[ $("$program" --version) == *"${version%-*}" ]]
    libraries=$(readelf --dynamic "$program" | grep NEEDED)
    run ! grep -vE 'lib[cm]\.so\.6|ld-linux' <<<"$libraries"
  done
}

@test "the execute node's package has no daemon, unit, configuration or script" {
  run -0 dpkg-deb --contents "$RELEASED"/token-manager-client_*.deb
  [[ $output == *usr/bin/tokenctl* && ! $output =~ tokenmanagerd|systemd|etc/ ]]
  [[ $(dpkg-deb --ctrl-tarfile "$RELEASED"/token-manager-client_*.deb | tar -t | sort | xargs) == './ ./control ./md5sums' ]]
}

@test "the service's exposure is 2.0 or less" {
  systemd-analyze security --offline=true --threshold=20 "$TREE/usr/lib/systemd/system/token-manager.service"
}

@test "the manual pages format without a warning, and have the commands and their options" {
  for page in "$TREE"/usr/share/man/man?/*; do
    run -0 --separate-stderr env MANWIDTH=80 man --warnings --local-file "$page"
    [[ -z ${stderr-} && $output != *@[A-Z]*@* ]]
  done
  man --local-file "$TREE/usr/share/man/man1/tokenctl.1.gz" | grep -A 40 'tokenctl job add$' | grep -q -- --dry-run
  man --local-file "$TREE/usr/share/man/man8/tokenmanagerd.8.gz" | grep -q 'tokenmanagerd rotate-data-key'
}

@test "bash, zsh and fish complete commands, options and values" {
  bash_offers() {
    # shellcheck disable=SC2016
    PATH=$TREE/usr/sbin:$PATH bash -c 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); "_$1" "$1"; echo "${COMPREPLY[*]}"' \
      "$TREE/usr/share/bash-completion/completions/$1" "$@"
  }
  [[ $(bash_offers tokenctl job ph) == phase && $(bash_offers tokenctl status --state he) == held ]]
  [[ $(bash_offers tokenmanagerd rotate-m) == rotate-master-key && $(bash_offers tokenmanagerd backup --m) == --master-key-file ]]

  [[ $(fish --no-config -c "source $TREE/usr/share/fish/vendor_completions.d/tokenctl.fish; complete -C 'tokenctl audit --sin'") == --since* ]]

  # zsh completes only at a terminal.
  # shellcheck disable=SC2016
  timeout 60 zsh -fc 'zmodload zsh/zpty; zpty shell zsh -f
    zpty -w shell "fpath+=$1; autoload compinit; compinit -u -D; tokenctl() { echo \"<\$*>\" }"
    zpty -w shell $'\''tokenctl job ph\t'\''
    zpty -r -m shell seen "*<job phase>*"' - "$TREE/usr/share/zsh/vendor-completions"
}

@test "promtool accepts the alert rules, and they fire when they should" {
  promtool check rules "$TREE/usr/share/token-manager/alerts.yml"
  promtool test rules "$BATS_TEST_DIRNAME/alerts-test.yml"
}

@test "a package has the licences of what is compiled into it" {
  zgrep -q 'The MIT License' "$TREE/usr/share/doc/token-manager/third-party-notices.gz"
  grep -A 1 '^Grpc.Net.Client ' "$TREE/usr/share/doc/token-manager-client/copyright" | grep -q Apache-2.0
}

@test "the .rpm has the same files as the .deb, with EL's dependencies and a configuration that upgrades keep" {
  query() { rpm --dbpath "$BATS_TEST_TMPDIR" --query --package "$@"; }
  rpm --dbpath "$BATS_TEST_TMPDIR" --checksig "$RELEASED"/*.rpm
  diff <(cd "$TREE" && find . -type f -printf '%M root /%P\n' | grep -vE 'lintian|changelog' | sed 's/vendor-completions/site-functions/' | sort) \
    <(query --queryformat '[%{FILEMODES:perms} %{FILEUSERNAME} %{FILENAMES}\n]' "$RELEASED"/token-manager{,-client}-[0-9]*.rpm | grep ^- | sort)

  daemon=("$RELEASED"/token-manager-[0-9]*.rpm)
  query --queryformat '[%{FILEFLAGS:fflags} %{FILENAMES}\n]' "${daemon[@]}" | grep -qx 'cn /etc/token-manager/config.toml'
  run -0 query --requires "${daemon[@]}"
  [[ $output == *sqlite-libs* && $output == *openssl-libs* && $output == *'token-manager-client ='* ]]
  [[ $(grep -oE 'GLIBC_[0-9.]+' <<<"$output" | sort --version-sort | tail -n 1) == GLIBC_2.34 ]]
}
