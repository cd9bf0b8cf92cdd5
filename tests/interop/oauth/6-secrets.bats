#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# Last, so that it searches for the refresh tokens of every check before it too.
@test "no refresh token that the issuer gave out is in the daemon's files or its log" {
  import steady
  issuer_requests '.refresh_token' | jq -r .refresh_token >"$BATS_TEST_TMPDIR/tokens"

  same "$(grep -rlaFf "$BATS_TEST_TMPDIR/tokens" $SITE/home/tm-daemon $PEERS/daemon*.log $PEERS/requests.jsonl)" $PEERS/requests.jsonl
}
