#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

@test "before the switch, a dry run shows what it takes over, and a pool that would be left without tokens is refused" {
  has "$(in_pool tokenmanager-htcondor check)" 'run: tokenmanager-htcondor switch-over'
  plan=$(in_pool tokenmanager-htcondor switch-over --dry-run)
  has "$plan" 'LIGO_CLIENT_ID: basic -> (not set)'
  has "$plan" 'condor_credmon_oauth -> /usr/bin/tokenmanager-htcondor'

  configure_stock 'BOX_CLIENT_ID = x' 'BOX_TOKEN_URL = https://box.test'
  refused 'service box, but the daemon has no provider' in_pool tokenmanager-htcondor switch-over
  configure_stock 'LOCAL_CREDMON_PROVIDER_NAME = scitokens'
  refused 'the daemon does not sign them' in_pool tokenmanager-htcondor switch-over
  configure_stock
  configure_pool 'SEC_CREDENTIAL_STORER = /bin/true'
  refused 'reads later would replace SEC_CREDENTIAL_STORER' in_pool tokenmanager-htcondor switch-over
  configure_pool
  refused 'run it as root' as "$alice" tokenmanager-htcondor switch-over
  same "$(in_pool condor_config_val LIGO_CLIENT_ID) $(bridge_starts)" 'basic 0'
}

@test "a login that the stock credmon has been using carries over, with its queued job, and leaves no clear text" {
  stock_login "$alice" ligo_frames $READ
  wake_stock_credmon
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
  eventually says "lies unencrypted in $CREDENTIALS/$alice/ligo.refused" in_pool tokenctl status
  has "$(as "$alice" tokenctl status 2>&1)" 'lies unencrypted'
  [[ $(as "$bob" tokenctl status 2>&1) != *unencrypted* ]]
  in_pool rm -r "$CREDENTIALS/$alice"
}

@test "a bridge that refuses to start shows in status, doctor and the metrics, with the service that it cannot serve" {
  switch_over
  before=$(bridge_starts)
  configure_pool 'BOX_CLIENT_ID = x' 'BOX_TOKEN_URL = https://box.test'
  kill_on submit $CREDENTIALS/pid
  eventually in_pool grep -q 'cannot run: the pool has the OAuth service box' /var/log/condor/TokenManagerLog
  same "$(bridge_starts)" "$before"
  eventually says 'the pool has the OAuth service box' as "$alice" tokenctl status
  refused 'bridge is down' in_pool tokenctl doctor
  same "$(metric tokenmanager_bridge_up)" 0

  configure_pool
  eventually prints 1 metric tokenmanager_bridge_up
}
