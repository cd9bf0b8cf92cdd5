#!/usr/bin/env bats
# Python's scitokens and igwn-auth-utils, from conda-forge, on tokenserver's tokens. They fetch its keys by discovery.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/signin.sh"
export TOKENSERVER_PORT=19130
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

teardown() { stop_tokenserver; }

# verdicts TOKEN SCOPE
verdicts() {
  env -i HOME="$BATS_TEST_TMPDIR" SSL_CERT_FILE=$PEERS/ca.pem BEARER_TOKEN="$1" \
    "$PYTHON_CLIENTS/bin/python" -I "$BATS_TEST_DIRNAME/python_client.py" $WEBDAV "$2" "$TOKENSERVER"
}

@test "Python takes a token in the SciTokens profile, and refuses a WLCG token" {
  start_tokenserver 'token_profile = "auto"'
  same "$(verdicts "$(robot_token read:/frames audience=$WEBDAV)" read:/frames/H1.gwf)" 'True True'
  same "$(verdicts "$(robot_token storage.read:/frames audience=$WEBDAV)" storage.read:/frames/H1.gwf)" 'False False'
}

@test "with token_profile, Python takes a token that was asked for in WLCG's spelling, and gains no right" {
  start_tokenserver 'token_profile = "scitokens"'
  token=$(robot_token 'storage.read:/frames storage.modify:/scratch storage.create:/out' audience=$WEBDAV)
  same "$(verdicts "$token" read:/frames/H1.gwf)" 'True True'
  same "$(verdicts "$token" write:/scratch/a)" 'True True'
  same "$(verdicts "$token" write:/out/a)" 'False False'
  same "$(verdicts "$token" read:/other)" 'False False'
}
