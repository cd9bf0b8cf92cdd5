#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

@test "with no terminal, condor_submit fails at once with the login command; on one it logs in; after that it is silent" {
  describe_compatible "$alice" "ligo_oauth_resource = $STORAGE"
  refused "run: tokenctl login ligo --scope $READ --audience $STORAGE" submit "$alice"
  same "$(ad "$alice" ClusterId)" ''

  on_terminal "$alice" 'condor_submit -terse job.sub >submitted'
  [[ $(<"$home/submitted") =~ ^([0-9]+)\.0\ -\ [0-9]+\.0$ ]]
  completes "${BASH_REMATCH[1]}"

  [[ $(submit "$alice" 2>&1) =~ ^[0-9]+$ ]]
}

@test "a stock job sees its token renewed, and never an expired one" {
  log_in "$alice"
  set_token_life 20 "$alice"
  describe_compatible "$alice"
  # XRootD remembers a token for a minute, so it sees the first one only after that has expired.
  script_for "$alice" <<'END'
use=$_CONDOR_CREDS/ligo.use
first=$(jq -r .access_token "$use")
for _ in $(seq 22); do jq -e '.expires_at > now' "$use" >/dev/null || echo expired; sleep 1; done
status "$first" /in/frames; status "$(jq -r .access_token "$use")" /in/frames
END
  cluster=$(submit "$alice")
  completes "$cluster"
  same "$(xargs <"$home/out.$cluster.0")" '403 200'
  same "$(clear_copies)" ''
}

@test "handles, permissions and resources work with HTCondor's own transfer plugin" {
  log_in "$alice"
  describe "$alice" 'use_oauth_services = ligo' \
    "ligo_oauth_permissions_in = $READ" "ligo_oauth_resource_in = $STORAGE" "ligo_oauth_permissions_out = $WRITE" \
    "transfer_input_files = ligo.in+$STORAGE/in/frames" "transfer_output_remaps = \"result = ligo.out+$STORAGE/out/$alice.stock\""
  script_for "$alice" <<'END'
tr a-z A-Z <frames >result
status "$(jq -r .access_token "$_CONDOR_CREDS/ligo_in.use")" /out/wrong result
END
  cluster=$(submit "$alice")
  completes "$cluster"
  staged_out "$alice" stock
  same "$(<"$home/out.$cluster.0")" 403
}

@test "a later submission cannot change the token of queued jobs, and an unknown service is named" {
  log_in "$alice"
  describe_compatible "$alice"
  submit "$alice" hold=true
  describe_compatible "$alice" "ligo_oauth_permissions = $WRITE"
  refused 'give this token a handle of its own' submit "$alice"
  same "$(in_pool jq -c .scope "$CREDENTIALS/$alice/ligo.use")" "[\"$READ\"]"

  describe "$alice" 'use_oauth_services = box'
  refused 'no OAuth service named box' submit "$alice"
}

@test "condor_store_cred brings a login, but never over an active one" {
  store() {
    jq -nc --arg token "$(new_refresh_token "$1" $READ)" '{refresh_token: $token}' | write "$alice" brought.json
    as "$alice" condor_store_cred add-oauth -s ligo -S $READ -i brought.json
  }
  store "$alice"
  eventually in_pool test -f "$CREDENTIALS/$alice/ligo.use"
  same "$(clear_copies)" ''
  describe_compatible "$alice"
  completes "$(submit "$alice")"

  store somebody-else
  eventually in_pool test -f "$CREDENTIALS/$alice/ligo.refused"
  same "$(issuer_requests '.user == "somebody-else" and .grant_type == "refresh_token"')" ''
  completes "$(submit "$alice")"
}

@test "the credd's sweep of an idle user loses no login" {
  log_in "$alice"
  describe_compatible "$alice"
  reconfigure_pool 'ABSENT_OWNER_LIFETIME = 2' 'SEC_CREDENTIAL_SWEEP_DELAY = 2' 'SEC_CREDENTIAL_SWEEP_INTERVAL = 2'
  credd=$(in_pool pgrep condor_credd)
  in_pool condor_restart -fast -daemon credd
  has_new_credd() { [[ $(in_pool pgrep condor_credd) != "$credd" ]] && says 'No credential is' as "$bob" condor_store_cred query-oauth; }
  eventually has_new_credd
  completes "$(submit "$alice")"
  eventually in_pool test ! -e "$CREDENTIALS/$alice"
  eventually prints '' in_daemon "$alice" ligo.use .phase

  reconfigure_pool
  completes "$(submit "$alice")"
}

@test "submit files from the field: scopes in quotes, an option for another identity, a comment" {
  log_in "$alice"
  describe "$alice" 'use_oauth_services = ligo' "ligo_oauth_permissions_0a1b = \" $WRITE $READ \""
  script_for "$alice" <<'END'
status "$(jq -r .access_token "$_CONDOR_CREDS/ligo_0a1b.use")" /in/frames
END
  cluster=$(submit "$alice")
  completes "$cluster"
  same "$(<"$home/out.$cluster.0")" 200

  describe_compatible "$alice" 'ligo_oauth_options_bot = --role nightly'
  refused 'has the option --role' submit "$alice"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ # calibration"
  refused 'put the comment on a line of its own' submit "$alice"
}

@test "a token that its owner stored, for a service that is no provider, reaches the job" {
  write "$alice" mine.token <<<'a-token-of-my-own'
  as "$alice" condor_store_cred add-oauth -s mine -i mine.token
  describe "$alice" 'use_oauth_services = mine'
  # shellcheck disable=SC2016
  script_for "$alice" <<<'cat "$_CONDOR_CREDS/mine.use"'
  cluster=$(submit "$alice")
  completes "$cluster"
  same "$(<"$home/out.$cluster.0")" a-token-of-my-own
}
