#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

credmon() { in_pool sh -c "ps -o args= -p \"\$(cat $CREDENTIALS/pid)\"" 2>/dev/null | grep -o 'condor_credmon_oauth\|tokenmanager'; }

# as_stock_pool [SETTING]...: a pool with these settings that has not switched, and has no token files.
as_stock_pool() {
  switch_back
  in_pool find $CREDENTIALS -mindepth 1 -maxdepth 1 -type d -exec rm -r {} +
  configure_stock "$@"
  restart_pool
  eventually prints condor_credmon_oauth credmon
}

teardown_file() {
  switch_back
  configure_stock
  reconfigure_daemon
  in_pool find $CREDENTIALS -mindepth 1 -maxdepth 1 -type d -exec rm -r {} +
}

@test "switching back is refused under strict jobs; after it the stock credmon runs, and has the logins that were not imported" {
  switch_over
  log_in "$alice"
  describe_strict "$alice"
  strict=$(submit "$alice" hold=true)
  refused 'strict jobs cannot run without the bridge' in_pool tokenmanager-htcondor switch-back
  as "$alice" condor_rm "$strict"
  describe_compatible "$alice"
  completes "$(submit "$alice")"
  stock_login "$bob" ligo $READ other-client
  eventually in_pool test -f "$CREDENTIALS/$bob/ligo.refused"

  has "$(in_pool tokenmanager-htcondor switch-back --dry-run)" 'LIGO_CLIENT_ID: (not set) -> basic'
  same "$(credmon)" tokenmanager
  in_pool tokenmanager-htcondor switch-back
  eventually prints condor_credmon_oauth credmon
  eventually says /key/ as "$alice" condor_submit job.sub
  in_pool grep -q refresh_token "$CREDENTIALS/$bob/ligo.top"
  [[ $(in_pool tokenctl status 2>&1) != *bridge* ]]
}

@test "a pool with the local issuer switches: same key, key id and form, also for jobs that get the token unasked" {
  # Version 23 has no local issuer unless it is named. OSPool adds the service to every job as this transform does.
  # On 23 a user's first job must get the token in that way: the credd refuses one that asks for it before it exists.
  named='' first='use_oauth_services = scitokens'
  (($(condor_major) > 23)) || named='LOCAL_CREDMON_PROVIDER_NAME = scitokens' first='+Unasked = true'
  as_stock_pool "$named" "LOCAL_CREDMON_TOKEN_AUDIENCE = $STORAGE" 'LOCAL_CREDMON_TOKEN_USE_JSON = false' \
    'JOB_TRANSFORM_NAMES = Everyone' 'JOB_TRANSFORM_Everyone @=end' 'REQUIREMENTS Unasked' \
    'SET OAuthServicesNeeded "scitokens"' '@end'
  token_of() {
    describe "$1" "$2"
    # shellcheck disable=SC2016
    script_for "$1" <<<'cat "$_CONDOR_CREDS/scitokens.use"'
    local cluster
    cluster=$(submit "$1") && completes "$cluster" >&2 && in_pool cat "/home/$1/out.$cluster.0"
  }
  before=$(token_of "$alice" "$first")
  refused 'signing_key_id = "local"' in_pool tokenmanager-htcondor switch-over

  in_pool install -o token-manager -m 600 /etc/condor/scitokens-private.pem /etc/token-manager/signing.pem
  provider=('[providers.scitokens]' 'issuer = "https://submit.pool.test"' 'signing_key_file = "signing.pem"' 'policy_file = "policy.toml"')
  policy() { printf '%s\n' '[rules.all]' 'users = ["*"]' "scopes = [$1]" "audiences = [\"$STORAGE\"]" | put 644 /etc/token-manager/policy.toml; }
  policy '"read:/user/{user}"'
  reconfigure_daemon '' "${provider[@]}"
  refused 'has another key id' in_pool tokenmanager-htcondor switch-over
  refused "gives less than the local issuer does to $alice" in_pool tokenmanager-htcondor switch-over
  policy '"read:/user/{user}", "write:/user/{user}"'
  reconfigure_daemon '' "${provider[@]}" 'signing_key_id = "local"'
  has "$(in_pool tokenmanager-htcondor switch-over)" 'TOKEN_MANAGER_BARE_TOKENS = scitokens'
  eventually pool_is_up

  after=$(token_of "$alice" 'use_oauth_services = scitokens')
  [[ $after != "$before" ]]
  claims='[.iss, .sub, .ver, ([.aud] | flatten), (.scope | split(" ") | sort)] | tostring'
  same "$(jwt 0 .kid <<<"$after") $(jwt 1 "$claims" <<<"$after")" "local $(jwt 1 "$claims" <<<"$before")"
  in_pool python3 -c 'import jwt, sys; from cryptography.hazmat.primitives.serialization import load_pem_private_key as load
key = load(open("/etc/condor/scitokens-private.pem", "rb").read(), None).public_key()
jwt.decode(sys.stdin.read().strip(), key, ["ES256"], audience=sys.argv[1])' "$STORAGE" <<<"$after"
  same "$(token_of "$bob" '+Unasked = true' | jwt 1 .sub)" "$bob"
}

@test "a site moves one service at a time: the others stay with the stock credmon and storer, and Vault's tokens stay bare" {
  reconfigure_daemon
  # In the place of Vault's storer, which needs a Vault. It leaves the file that that one leaves.
  put 755 /usr/local/bin/site-storer <<'END'
#!/bin/sh
echo "$@" >>stored
echo '{"vault_token": "hvs.x", "vault_url": "https://vault.pool.test/v1/secret"}' >vault.json
case $1 in igwn*) /usr/sbin/condor_store_cred add-oauth -s igwn -i vault.json >/dev/null ;; esac
END
  as_stock_pool 'SEC_CREDENTIAL_STORER = /usr/local/bin/site-storer' 'BOX_CLIENT_ID = basic' "BOX_TOKEN_URL = $ISSUER/token" \
    'BOX_CLIENT_SECRET_FILE = /etc/condor/ligo.secret'
  # shellcheck disable=SC2016
  describe "$alice" 'use_oauth_services = igwn' 'environment = BEARER_TOKEN_FILE=$$(CondorScratchDir)/.condor_creds/igwn.use'
  # shellcheck disable=SC2016
  script_for "$alice" <<<'status "$(cat "$BEARER_TOKEN_FILE")" /in/frames'
  as "$alice" /usr/local/bin/site-storer igwn
  refused "whose service is no provider: $alice/igwn" in_pool env _CONDOR_BOX_CLIENT_ID= tokenmanager-htcondor switch-over

  in_pool tokenmanager-htcondor switch-over --keep-stock-credmon
  eventually pool_is_up
  eventually prints condor_credmon_oauth credmon
  as "$alice" rm stored
  as "$alice" condor_rm "$(submit "$alice" hold=true)"
  same "$(<"$home/stored")" igwn
  stock_login "$bob" box $READ
  wake_stock_credmon
  eventually in_pool grep -q eyJ "$CREDENTIALS/$bob/box.use"
  log_in "$bob"
  describe_compatible "$bob"
  completes "$(submit "$bob")"
  [[ $(in_pool tokenctl status 2>&1) != *unencrypted* ]]

  reconfigure_daemon '' '[providers.igwn]' "issuer = \"$ISSUER\"" 'client_id = "basic"' 'client_secret_file = "ligo.secret"' \
    'ca_file = "ca.pem"'
  has "$(in_pool tokenmanager-htcondor switch-over --keep-stock-credmon 2>&1)" "must log in again: $alice"
  eventually pool_is_up
  new_refresh_token "$alice" $READ | as "$alice" tokenctl login igwn --scope $READ --refresh-token-file -
  cluster=$(submit "$alice")
  completes "$cluster"
  same "$(<"$home/out.$cluster.0") $(<"$home/stored")" '200 igwn'
}

@test "a host that was switched over by an include line of its own is taken over by the command, and switches back" {
  reconfigure_daemon
  as_stock_pool
  by_hand=/etc/condor/config.d/99-token-manager.conf
  put 644 $by_hand <<<'include : /usr/share/token-manager/htcondor.conf'
  restart_pool

  in_pool tokenmanager-htcondor switch-over
  in_pool test ! -e $by_hand
  eventually pool_is_up
  log_in "$alice"
  describe_strict "$alice"
  completes "$(submit "$alice")"
  switch_back
  eventually prints condor_credmon_oauth credmon
}
