#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

use_glewlwyd() { use_provider < <(section $GLEWLWYD tm "ca_file = \"$PEERS/ca.pem\"" "$@"); }

log_in() {
  rm -f "$(log login)"
  become "$1" "${@:3}" >"$(log login)" 2>&1 &
  local pid=$!
  started+=("$pid")
  says login 'Your code'
  glewlwyd_approve_device "$2" "$(sed -n 's/^Your code: //p' "$(log login)")"
  wait "$pid"
}

log_in_for_storage() { log_in "$1" "$1" tokenctl login lab --scope "$READ $WRITE" --audience "$STORAGE"; }

# As glewlwyd itself describes the token.
scopes_of() { peer_curl -u "tm:$(<$PEERS/client.secret)" -d "token=$1" $GLEWLWYD/introspect | jq -er 'select(.active).scope'; }

break_secret() {
  echo wrong-secret >$DAEMON_HOME/client.secret
  operator reload
}

@test "glewlwyd: doctor tells a good client from a bad one, although both get an empty 400" {
  use_glewlwyd
  has "$(operator doctor)" "$GLEWLWYD/token accepts the client tm"

  break_secret
  run operator doctor
  same "$status" 1
  has "$output" "client's secret"
}

@test "glewlwyd: with the settings that probe prints, a job outlives a revocation, and logout revokes" {
  use_glewlwyd
  adopt_probed_settings "prober-$alice" --audience "$STORAGE"
  same "$(glewlwyd_logins "prober-$alice")" 0
  probed 'dead_token_errors = ["400"]' 'audience_parameter = "resource"' 'rotates = true' 'allow_broader_tokens = true'
  has "$(<"$(log probe)")" 'give --audience at each login'
  operator doctor

  log_in_for_storage "$alice"
  outlives_a_revocation "$alice" glewlwyd_revoke --audience "$STORAGE"
  same "$(claim aud "$(ctl job token 7)")" "$STORAGE"

  ctl job end 7
  same "$(glewlwyd_logins "$alice")" 1
  ctl logout lab
  same "$(glewlwyd_logins "$alice")" 0
}

@test "glewlwyd: logout revokes although the client sends its secret in the form" {
  use_glewlwyd 'client_auth = "post"'
  log_in_for_storage "$alice"
  same "$(glewlwyd_logins "$alice")" 1
  ctl logout lab
  same "$(glewlwyd_logins "$alice")" 0
}

@test "glewlwyd: a wrong secret lapses no login, although an empty 400 stands for a dead token" {
  use_glewlwyd 'allow_broader_tokens = true' 'dead_token_errors = ["400"]'
  log_in_for_storage "$alice"

  break_secret
  refused 1 operator ctl token lab --scope $READ --audience "$STORAGE"

  cp $PEERS/client.secret $DAEMON_HOME/client.secret
  operator reload
  has "$(scopes_of "$(eventually ctl token lab --scope $READ --audience "$STORAGE")")" $READ
}

@test "glewlwyd: with no setting for it, an empty 400 for one login says that it may be dead, and to nobody else" {
  use_glewlwyd 'allow_broader_tokens = true'
  log_in_for_storage "$alice"
  log_in_for_storage "$bob"
  glewlwyd_revoke "$alice"

  run ctl token lab --scope $READ --audience "$STORAGE"
  as "$bob" tokenctl token lab --scope $READ --audience "$STORAGE" >/dev/null
  eventually may_be_dead
  lacks "$(as "$bob" tokenctl status)" 400

  log_in "$alice" "$alice" sh -c "$(grep -o 'tokenctl login lab.*' "$(log dead)" | tail -n 1)"
  has "$(scopes_of "$(ctl token lab --scope $READ --audience "$STORAGE")")" $READ
}

may_be_dead() {
  ! ctl token lab --scope $READ --audience "$STORAGE" >/dev/null 2>"$(log dead)" && grep -q 'may be dead' "$(log dead)"
}

@test "glewlwyd: a login with no audience says that it needs one" {
  use_glewlwyd 'allow_broader_tokens = true'
  log_in "$alice" "$alice" tokenctl login lab --scope "$READ $WRITE"
  has "$(<"$(log login)")" --audience
  refused 3 'with --audience, both in the need and after tokenctl login lab --keep-granted' ctl token lab --scope $READ

  log_in "$alice" "$alice" tokenctl login lab --keep-granted --audience "$STORAGE"
  same "$(claim aud "$(ctl token lab --scope $READ --audience "$STORAGE")")" "$STORAGE"
}
