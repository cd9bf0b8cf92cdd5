# shellcheck shell=bash
# shellcheck disable=SC2034 # The checks use these.
# What the checks share, beyond the oauth suite's helpers. Each has two new Unix accounts and a new daemon.
# A file of checks defines log_in ACCOUNT USER COMMAND..., which runs a command and approves its login as that user of the issuer.

# shellcheck source=../oauth/checks.bash
source "$BATS_TEST_DIRNAME/../oauth/checks.bash"

teardown() {
  ((${#started[@]} == 0)) || kill "${started[@]}" 2>/dev/null || true
  tail -n 15 "$BATS_TEST_TMPDIR"/*.log $PEERS/daemon.log 2>/dev/null || true
  remove_daemon
}

operator() { as tm-operator tokenctl "$@"; }

has() { [[ $1 == *"$2"* ]] || { echo "Expected '$2' in: $1"; return 1; }; }

lacks() { [[ $1 != *"$2"* ]] || { echo "Did not expect '$2' in: $1"; return 1; }; }

# adopt_probed_settings USER [ARGUMENT]...: probes, and does with the printed section what the probe says. Its output is `log probe`.
adopt_probed_settings() {
  log_in tm-operator "$1" tokenctl probe lab --scope "$READ $WRITE" "${@:2}"
  mv "$(log login)" "$(log probe)"
  lacks "$(<"$(log probe)")" "$(<$PEERS/client.secret)"
  lacks "$(<"$(log probe)")" eyJ
  use_provider < <(sed -n '/^# Put this/,$p' "$(log probe)")
}

# probed SETTING...: each is a line of the printed section.
probed() {
  local setting
  for setting in "$@"; do
    grep -qxF -- "$setting" $SITE/provider.toml || { echo "The probe did not print: $setting"; return 1; }
  done
}

# A refresh that is under way during a revocation may still bring a new token, so the revocation is repeated.
is_held_after() { grep -qs "^hold $alice 7" "$(log holds)" || { "$@"; return 1; }; }

# outlives_a_revocation USER REVOKE [JOB-OPTION]...: the main job, for $alice, who has logged in as that user.
outlives_a_revocation() {
  ctl job add 7 --provider lab --stage-in $READ --stage-out $WRITE "${@:3}"
  start holds tokenctl holds --follow

  "$2" "$1"
  eventually is_held_after "$2" "$1"
  refused 3 'run: tokenctl login lab' ctl job phase 7 stage-in

  log_in "$alice" "$1" sh -c "$(job 7 '.hold_remedy | ltrimstr("run: ")')"
  says holds "^release $alice 7"
  ctl job phase 7 stage-in
  has "$(scopes_of "$(ctl job token 7)")" $READ
  ctl job phase 7 stage-out
  has "$(scopes_of "$(ctl job token 7)")" $WRITE
}
