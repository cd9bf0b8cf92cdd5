#!/usr/bin/env bats
# Sign-in at tokenserver through glewlwyd and LemonLDAP::NG, with curl as the browser.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/../common/issuers.sh"
export TOKENSERVER_PORT=19140
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

setup() {
  set_policy <<'END'
[groups.LDGUsers]
members = ["marie", "dwho"]

[rules.ligo]
groups = ["LDGUsers"]
scopes = ["storage.create:/out/{user}"]
END
}

teardown() {
  stop_tokenserver
  stop_issuers
  tail -n 12 $PEERS/{tokenserver-19140,glewlwyd,lemonldap}.log 2>/dev/null || true
}

# start_with_upstream SETTING...
start_with_upstream() { start_tokenserver '[upstream]' "client_secret_file = \"$PEERS/client.secret\"" "$@"; }

# log_in APPROVER USER [CLIENT]: a whole device login. It prints the token's subject and scopes, or why there is none.
log_in() {
  local jar=$BATS_TEST_TMPDIR/$2.cookies start next back page reply
  start=$(start_login storage.create:/out)
  next="next=/device?user_code=$(jq -r .user_code <<<"$start")"
  back=$("$1" "$2" "$(peer_curl -c "$jar" -o /dev/null -w '%{redirect_url}' --url-query "$next" "$TOKENSERVER/upstream")" "${@:3}")
  page=$(peer_curl -L -b "$jar" -c "$jar" "$back")
  [[ $page != *'value="allow"'* ]] || submit_form "$jar" /device decision=allow <<<"$page" >/dev/null
  reply=$(collect_login "$start")
  jq -er '.error_description // empty' <<<"$reply" || part 1 "$(jq -r .access_token <<<"$reply")" | jq -r '"\(.sub) \(.scope)"'
}

@test "people sign in at glewlwyd" {
  start_glewlwyd profile
  glewlwyd_add_client tokenserver "$TOKENSERVER/upstream/done"
  start_with_upstream "issuer = \"$GLEWLWYD\"" "ca_file = \"$PEERS/ca.pem\"" 'client_id = "tokenserver"' 'user_claim = "name"'
  same "$(log_in glewlwyd_approve_code marie tokenserver)" 'marie storage.create:/out/marie'
  [[ $(log_in glewlwyd_approve_code otto tokenserver) == *'otto is not a member of LDGUsers.' ]]
}

@test "people sign in at LemonLDAP::NG, which gives their names at its userinfo endpoint" {
  start_lemonldap "$TOKENSERVER/upstream/done"
  start_with_upstream "issuer = \"$LEMONLDAP\"" 'client_id = "tm"' 'scopes = ["profile"]' 'user_claim = "preferred_username"'
  same "$(log_in lemonldap_approve_code dwho)" 'dwho storage.create:/out/dwho'
  [[ $(log_in lemonldap_approve_code rtyler) == *'rtyler is not a member of LDGUsers.' ]]
}
