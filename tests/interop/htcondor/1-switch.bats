#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# stock_login USER NAME SCOPES [CLIENT]: the three files that the stock credmon's web page leaves, due for a refresh.
stock_login() {
  local files=$CREDENTIALS/$1/$2
  jq -nc --rawfile secret "$PEERS/client.secret" --arg client "${4:-basic}" --arg url "$ISSUER/token" \
    '{client_id: $client, client_secret: ($secret | rtrimstr("\n")), token_url: $url, use_refresh_token: true}' | put 400 "$files.meta"
  jq -nc --arg token "$(new_refresh_token "$1" "$3")" --arg scopes "${3// /,}" '{refresh_token: $token, $scopes}' | put 400 "$files.top"
  echo '{"access_token": "spent", "expires_in": 0}' | put 400 "$files.use"
}

@test "before the switch, check names each service that the daemon cannot serve" {
  has "$(in_pool tokenmanager-htcondor check)" 'include : /usr/share/token-manager/htcondor.conf'
  refused 'service box, but the daemon has no provider' \
    in_pool env _CONDOR_BOX_CLIENT_ID=x _CONDOR_BOX_TOKEN_URL=https://box.test tokenmanager-htcondor check
  refused 'service scitokens gives tokens with no login' \
    in_pool env _CONDOR_LOCAL_CREDMON_PROVIDER_NAME=scitokens tokenmanager-htcondor check
}

@test "a login that the stock credmon has been using carries over, with its queued job, and leaves no clear text" {
  stock_login "$alice" ligo_frames $READ
  in_pool kill -HUP "$(in_pool cat $CREDENTIALS/pid)"
  eventually in_pool grep -q eyJ "$CREDENTIALS/$alice/ligo_frames.use"
  same "$(clear_copies)" "$CREDENTIALS/$alice/ligo_frames.top"
  stock_token=$(in_pool jq -r .access_token "$CREDENTIALS/$alice/ligo_frames.use")

  describe "$alice" 'use_oauth_services = ligo' "ligo_oauth_permissions_frames = $READ"
  script_for "$alice" <<'END'
token=$(jq -r .access_token "$_CONDOR_CREDS/ligo_frames.use")
status "$token" /in/frames; echo "$token"
END
  queued=$(submit "$alice" hold=true)

  switch_over
  eventually prints '' clear_copies
  same "$(in_pool grep -rlFf /etc/token-manager/ligo.secret $CREDENTIALS || true)" ''
  later=$(submit "$alice")
  as "$alice" condor_release "$queued"
  for cluster in "$queued" "$later"; do
    completes "$cluster"
    same "$(head -n 1 "$home/out.$cluster.0")" 200
    [[ $(tail -n 1 "$home/out.$cluster.0") != "$stock_token" ]]
  done
  same "$(requests '.grant_type | test("device_code")' | wc -l)" 1
}

@test "a login for another OAuth client is sent nowhere, and is not lost" {
  switch_over
  stock_login "$alice" ligo $READ other-client
  eventually in_pool test -f "$CREDENTIALS/$alice/ligo.refused"
  eventually prints "$CREDENTIALS/$alice/ligo.refused" clear_copies
  same "$(requests '.grant_type == "refresh_token"')" ''
  has "$(bridge_log)" 'made for the OAuth client other-client'
}

@test "the bridge refuses to start, naming the service, until the pool has none that it cannot serve" {
  switch_over
  before=$(bridge_starts)
  configure_pool 'BOX_CLIENT_ID = x' 'BOX_TOKEN_URL = https://box.test'
  kill_in_pool $CREDENTIALS/pid
  eventually in_pool grep -q 'cannot run: the pool has the OAuth service box' /var/log/condor/TokenManagerLog
  same "$(bridge_starts)" "$before"

  configure_pool
  eventually is_more_than "$before" bridge_starts
}
