#!/usr/bin/env bats
# What a data server that does not check tokens offline, or that caches keys, gets from tokenserver over https.
source "$BATS_TEST_DIRNAME/checks.bash"
export TOKENSERVER_PORT=19160
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

setup_file() { start_tokenserver 'signing_key_overlap = "20m"'; }

teardown_file() { stop_tokenserver; }

endpoint() { peer_curl --fail "$TOKENSERVER/.well-known/openid-configuration" | jq -er ".$1"; }

# ask_as CLIENT CURL-ARGUMENT...
ask_as() { peer_curl -u "$1:$(<$PEERS/client.secret)" "${@:2}"; }

# described CLIENT TOKEN
described() { ask_as "$1" -d "token=$2" "$(endpoint introspection_endpoint)" | jq -r '"\(.active) \(.sub) \(.scope)"'; }

@test "introspection describes an access token to another client, and a refresh token to its own until it is revoked" {
  token=$(user_token alice storage.read:/frames)
  same "$(described robot "$token")" 'true alice storage.read:/frames'
  same "$(described robot "${token%????}AAAA")" 'false null null'

  refresh=$(user_refresh_token alice storage.read:/frames)
  [[ $(described daemon "$refresh") == 'true alice '*storage.read:/frames* ]]
  same "$(described robot "$refresh")" 'false null null'
  ask_as daemon --fail -d "token=$refresh" "$(endpoint revocation_endpoint)"
  same "$(described daemon "$refresh")" 'false null null'
}

@test "the keys may be cached for half the time for which a new one is published before it signs" {
  mkdir -p $DATA
  answers 200 '' "$(endpoint jwks_uri)"
  same "$(header Cache-Control)" max-age=600
}
