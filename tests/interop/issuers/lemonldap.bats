#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

CODE_FLOW=('flow = "code"' 'login_scopes = ["openid", "offline_access"]')

# use_lemonldap CLIENT [SETTING]...
use_lemonldap() {
  client_id=$1
  use_provider < <(section $LEMONLDAP "$1" "redirect_uri = \"$REDIRECT\"" "${@:2}")
}

printed_address() { grep -o "$LEMONLDAP/oauth2/authorize?.*" "$(log "$1")"; }

# shellcheck disable=SC2094 # The browser waits for what tokenctl writes.
log_in() {
  rm -f "$(log login)"
  {
    says login 'Paste the address'
    lemonldap_approve_code "$2" "$(printed_address login)"
  } | as "$1" "${@:3}" >"$(log login)" 2>&1
}

# As LemonLDAP itself describes the token.
scopes_of() {
  peer_curl -u "$client_id:$(<$PEERS/client.secret)" -d "token=$1" $LEMONLDAP/oauth2/introspect | jq -er 'select(.active).scope'
}

works_as_probed() {
  use_lemonldap "$1"
  adopt_probed_settings msmith
  probed "${CODE_FLOW[0]}" 'dead_token_errors = ["invalid_request"]' 'allow_broader_tokens = true'
  has "$(<"$(log probe)")" 'may still be valid at the issuer'
  operator doctor

  log_in "$alice" dwho tokenctl login lab --scope "$READ $WRITE"
  outlives_a_revocation dwho lemonldap_revoke
  ctl job end 7
  has "$(ctl logout lab 2>&1)" revocation_endpoint
}

@test "LemonLDAP: with the settings that probe prints, a job with JWTs outlives a revocation" {
  works_as_probed tm
}

@test "LemonLDAP: with the settings that probe prints, a job with opaque tokens outlives a revocation" {
  works_as_probed opaque
}

@test "LemonLDAP: doctor says that no device login can start, and names the setting" {
  use_lemonldap tm
  run operator doctor
  same "$status" 1
  has "$output" "$LEMONLDAP/.well-known/openid-configuration names no endpoint for the device flow"
  has "$output" 'flow = "code"'
}

@test "LemonLDAP: its HTTP/1.0 server fails none of 40 runs of doctor" {
  use_lemonldap tm "${CODE_FLOW[@]}"
  for _ in {1..40}; do
    operator doctor >"$(log doctor)"
  done
}

@test "LemonLDAP: after the settings are mended, a login does not repeat a pending one's address" {
  REDIRECT=http://127.0.0.1:1/mistake use_lemonldap tm "${CODE_FLOW[@]}"
  mkfifo "$BATS_TEST_TMPDIR/keyboard"
  start pending tokenctl login lab --scope $READ <>"$BATS_TEST_TMPDIR/keyboard"
  says pending 'Paste the address'
  has "$(printed_address pending)" mistake

  use_lemonldap tm "${CODE_FLOW[@]}"
  log_in "$alice" dwho tokenctl login lab --scope $READ
}

@test "LemonLDAP: a need to read gets no opaque token that can write" {
  use_lemonldap opaque "${CODE_FLOW[@]}"
  log_in "$alice" dwho tokenctl login lab --scope "$READ $WRITE"
  refused 1 $WRITE ctl token lab --scope $READ
}

@test "LemonLDAP: where broader tokens are allowed, the audit trail has what an opaque one can do" {
  use_lemonldap opaque "${CODE_FLOW[@]}" 'allow_broader_tokens = true'
  log_in "$alice" dwho tokenctl login lab --scope "$READ $WRITE"
  has "$(scopes_of "$(ctl token lab --scope $READ)")" $WRITE
  has "$(ctl audit --json | jq -r '.[] | select(.token_id).detail')" $WRITE
}

@test "LemonLDAP: a login for each phase gives each a token of its own" {
  use_lemonldap opaque "${CODE_FLOW[@]}"
  log_in "$alice" dwho tokenctl login lab --name in --scope $READ
  log_in "$alice" dwho tokenctl login lab --name out --scope $WRITE
  same "$(scopes_of "$(ctl token lab --name in --scope $READ)" | grep -o 'storage[^ ]*')" $READ
  same "$(scopes_of "$(ctl token lab --name out --scope $WRITE)" | grep -o 'storage[^ ]*')" $WRITE
}

@test "LemonLDAP: with no setting for it, a dead token's invalid_request is the owner's to mend" {
  use_lemonldap tm "${CODE_FLOW[@]}"
  log_in "$alice" rtyler tokenctl login lab --scope $READ
  lemonldap_revoke rtyler
  refused 3 'tokenctl login lab' ctl token lab --scope $READ
  has "$(<"$(log refusal)")" invalid_request
}

@test "LemonLDAP: an audience that it ignores is not shown as granted, and no job is accepted for it" {
  use_lemonldap tm "${CODE_FLOW[@]}"
  log_in "$alice" dwho tokenctl login lab --scope $READ --audience "$STORAGE"
  grep "^warning: .*$STORAGE" "$(log login)"
  run ctl job add 7 --provider lab --execute $READ --audience "$STORAGE"
  ((status != 0))
  has "$output" "$STORAGE"
}
