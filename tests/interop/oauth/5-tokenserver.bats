#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# submit ADDRESS CURL-ARGUMENT...: posts the form of the page on standard input.
submit() {
  local fields
  mapfile -t fields < <(grep -o '<input type="hidden"[^>]*>' | sed -E 's/.* name="([^"]*)" value="([^"]*)".*/-d\1=\2/')
  browse "${fields[@]}" "${@:2}" "$1"
}

browse() { peer_curl -L -b "$BATS_TEST_TMPDIR/cookies" -c "$BATS_TEST_TMPDIR/cookies" "$@"; }

approve() {
  local page
  rm -f "$BATS_TEST_TMPDIR/cookies"
  page=$(browse "$1")
  page=$(submit "${1%/*}/sign-in" -daccount=analyst -dpassword=password <<<"$page")
  page=$(submit "${1%/*}/device" -ddecision=allow <<<"$page")
  [[ $page == *'Access allowed'* ]]
}

# verified PORT ALGORITHM: scitokens-cpp finds tokenserver's keys by discovery, and judges a token of each profile.
verified() {
  local issuer=https://localhost:$1 profile
  install -o "$alice" -m 600 $PEERS/host.{pem,key} "$home"
  cat >"$home/server.toml" <<END
listen = "127.0.0.1:$1"
issuer = "$issuer"
state_dir = "state"
master_key_file = "server.key"
policy_file = "policy.toml"
certificate_file = "host.pem"
key_file = "host.key"
signing_algorithm = "$2"
[clients.daemon]
END
  printf '[rules.in]\nusers = ["analyst"]\nscopes = ["storage.read:/in"]\n' >"$home/policy.toml"
  as "$alice" tokenserver init --config server.toml
  as "$alice" tokenserver set-password analyst --config server.toml <<<password
  start server tokenserver --config server.toml
  says server "^$issuer"

  for profile in storage.read read; do
    start $profile tokenctl login "own-$1" --name $profile --scope $profile:/in --audience "$STORAGE"
    says $profile 'Your code'
    approve "$(grep -o "$issuer/.*" "$(log $profile)")"
    wait "$pid"
    token=$(ctl token "own-$1" --name $profile)

    judge() { XDG_CACHE_HOME=$BATS_TEST_TMPDIR trusting_peers "$@" >>"$(log scitokens)" 2>&1 && echo yes || echo no; }
    same "$(judge scitokens-verify "$token") $(judge scitokens-verify "${token%????}AAAA")" 'yes no'
    same "$(for ask in 'read /in/frames' 'write /in/frames' 'read /out'; do
      # shellcheck disable=SC2086
      judge scitokens-test-access "$token" "$issuer" $STORAGE $ask
    done | xargs)" 'yes no no'
  done
}

@test "scitokens-cpp verifies and authorizes tokenserver's ES256 tokens, in both profiles" {
  verified 19101 ES256
}

@test "and its RS256 tokens" {
  verified 19102 RS256
}
