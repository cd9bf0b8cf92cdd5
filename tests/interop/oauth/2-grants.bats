#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# proves_itself PROVIDER METHOD: in a login, a refresh and a revocation.
proves_itself() {
  code_login "$alice" "$1" --scope $READ
  same "$(storage_get "$(ctl token "$1")" /in/frames)" 200
  same "$(ctl logout "$1")" "Logged out of $1."
  same "$(requests true | jq -r '"\(.grant_type // .endpoint) \(.auth) \(.status)"' | xargs)" \
    "authorization_code $2 200 refresh_token $2 200 revocation $2 200"
  same "$(requests '.pkce' | jq -r .grant_type)" authorization_code
}

@test "a pasted code login with PKCE, by a client with a secret in the header" {
  proves_itself steady basic
}

@test "the same with the secret in the form" {
  proves_itself post post
}

@test "the same with private_key_jwt" {
  proves_itself key private_key_jwt
}

@test "the same as a public client" {
  proves_itself public none
}

@test "a device login with the secret in the form, with private_key_jwt and as a public client" {
  for provider in post key public; do
    start $provider tokenctl login $provider --scope $READ
  done
  for provider in post key public; do
    says $provider 'Your code'
    approve_device "$alice" "$(sed -n 's/^Your code: //p' "$(log $provider)")"
  done
  for pid in "${started[@]}"; do
    wait "$pid"
  done
  same "$(requests '.refresh_token' | jq -r .auth | sort | xargs)" 'none post private_key_jwt'
}

@test "an import can be repeated, although its refresh token is spent by then" {
  install -o "$alice" -m 600 <(new_refresh_token "$alice" $READ) "$home/refresh"
  ctl login steady --scope $READ --refresh-token-file refresh
  ctl login steady --scope $READ --refresh-token-file refresh

  same "$(storage_get "$(ctl token steady)" /in/frames)" 200
  same "$(requests '.status != 200')" ''
}

@test "client credentials serve the accounts that the provider lists, and no other" {
  join_group "$alice" tm-robots
  ctl login robot --scope "$READ $WRITE"

  token=$(ctl token robot --scope $READ)
  same "$(claim sub "$token") $(storage_get "$token" /in/frames) $(storage_put "$token" /out/robot text)" 'robot 200 403'
  refused 4 'may not log in at robot' as "$bob" tokenctl login robot --scope $READ
}

@test "an opaque token has just the scope that was needed, by the issuer's own account" {
  code_login "$alice" opaque --scope "$READ $WRITE"
  says login "Logged in at opaque as $alice"

  token=$(ctl token opaque --scope $READ)
  [[ $token != *.* ]]
  same "$(peer_curl -u "opaque:$(<$PEERS/client.secret)" -d "token=$token" "$ISSUER/token/introspection" | jq -r '"\(.active) \(.scope)"')" \
    "true $READ"
}

@test "RS256 tokens, and tokens in the SciTokens profile, are taken by XRootD" {
  code_login "$alice" rs256 --scope $READ
  same "$(storage_get "$(ctl token rs256)" /in/frames)" 200

  code_login "$alice" scitokens --scope read:/in
  same "$(storage_get "$(ctl token scitokens --scope $READ)" /in/frames)" 200
}

@test "each audience gets its own token, and one outside the login is never asked for" {
  code_login "$alice" steady --scope $READ --audience "$STORAGE" --audience "$OTHER_STORAGE"

  other=$(ctl token steady --audience "$OTHER_STORAGE")
  same "$(claim aud "$other") $(storage_get "$other" /in/frames)" "$OTHER_STORAGE 403"
  # This issuer would spend the refresh token on its refusal.
  refused 3 'https://third.example' ctl token steady --audience https://third.example
  same "$(storage_get "$(ctl token steady)" /in/frames)" 200
}

@test "logout revokes the refresh token at the issuer, and holds the jobs that need it" {
  import steady
  ctl job add 7 --provider steady --execute $READ
  last=$(requests '.refresh_token' | jq -rs '.[-1].refresh_token')
  active() { peer_curl -u "basic:$(<$PEERS/client.secret)" -d "token=$last" "$ISSUER/token/introspection" | jq .active; }
  same "$(active)" true

  ctl logout steady

  same "$(active) $(job 7 .hold_code)" 'false no_login'
}

@test "another identity replaces a login on which jobs depend only once that is confirmed" {
  import steady
  ctl job add 7 --provider steady --execute $READ
  ctl job phase 7 execute

  refused 1 'run: tokenctl login steady --confirm' import steady $READ "$alice-elsewhere"
  same "$(claim sub "$(ctl job token 7)")" "$alice"

  ctl login steady --confirm
  same "$(claim sub "$(ctl job token 7)")" "$alice-elsewhere"
}

@test "a client that the issuer refuses is said to be the operator's to mend" {
  refused 1 'ask the operator' ctl login wrong-client --scope $READ
}
