#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

@test "a device login lasts across single-use refresh tokens and kill -9" {
  device_login tokenctl login steady --scope "$READ $WRITE"
  says login "Logged in at steady as $alice"

  same "$(claim scope "$(ctl token steady --scope $READ)")" $READ
  # shellcheck disable=SC2119
  restart_daemon
  same "$(claim scope "$(ctl token steady --scope $WRITE)")" $WRITE

  same "$(requests '.refresh_token' | jq .refresh_token | sort -u | wc -l)" 3
  # The issuer is as strict as this check assumes.
  spent=$(requests '.refresh_token' | jq -rs '.[0].refresh_token')
  same "$(peer_curl -u "basic:$(<$PEERS/client.secret)" -d grant_type=refresh_token -d "refresh_token=$spent" "$ISSUER/token" | jq -r .error)" \
    invalid_grant
}

@test "XRootD takes the stage-in token only for a read, and the stage-out token only for a write" {
  import steady
  ctl job add 7 --provider steady --stage-in $READ --stage-out $WRITE

  ctl job phase 7 stage-in
  token=$(ctl job token 7)
  same "$(storage_get "$token" /in/frames) $(storage_put "$token" /out/early result)" '200 403'
  refused 4 stage-out ctl job token 7 --phase stage-out
  same "$(requests ".grant_type == \"refresh_token\" and (.scopes == [] or any(.scopes[]; . == \"$WRITE\"))")" ''

  ctl job phase 7 stage-out
  token=$(ctl job token 7)
  same "$(storage_get "$token" /in/frames) $(storage_put "$token" /out/late result)" '403 200'
  same "$(<$PEERS/data/out/late)" result
}

@test "a launched job stages in, outlives its first token, and stages out" {
  import steady
  set_token_life 8 "$alice"
  # XRootD remembers a token for a minute, so it sees the first one only after that has expired.
  cat >"$home/job.sh" <<END
set -eu
xrd() { curl -sS --cacert $PEERS/ca.pem -o reply -w '%{http_code}\n' -H "Authorization: Bearer \$(cat "\$1")" "$STORAGE\$2" \${3+-T \$3}; }
case \$TOKEN_MANAGER_PHASE in
  stage-in) xrd "\$BEARER_TOKEN_FILE" /in/frames; mv reply frames ;;
  execute)
    cp "\$BEARER_TOKEN_FILE" first
    sleep 9
    xrd first /in/frames; xrd "\$BEARER_TOKEN_FILE" /in/frames; xrd "\$BEARER_TOKEN_FILE" /out/during frames ;;
  stage-out) xrd "\$BEARER_TOKEN_FILE" /out/launched frames ;;
esac
END

  statuses=$(ctl run --provider steady --stage-in $READ --execute $READ --stage-out $WRITE --isolation job \
    --stage-in-command 'sh job.sh' --stage-out-command 'sh job.sh' -- sh job.sh)

  same "$(xargs <<<"$statuses")" '200 403 200 403 200'
  same "$(<$PEERS/data/out/launched)" 'strain data'
}

@test "a revocation holds queued and running jobs, and the login that the hold names releases them" {
  import ligo
  set_token_life 4 "$alice"
  ctl job add queued --provider ligo --stage-in $READ --stage-out $WRITE
  ctl job add running --provider ligo --execute $READ
  ctl job phase running execute
  ctl job token running
  start holds tokenctl holds --follow

  revoke_grants "$alice"
  says holds "^hold $alice queued"
  says holds "^hold $alice running"
  refused 3 'run: tokenctl login ligo' ctl job phase queued stage-in

  set_token_life 600 "$alice"
  device_login sh -c "$(job queued '.hold_remedy | ltrimstr("run: ")')"
  says holds "^release $alice queued"
  says holds "^release $alice running"
  ctl job phase queued stage-in
  same "$(storage_get "$(ctl job token queued)" /in/frames)" 200
}

@test "50 shadows that ask at once for three scopes each get their own, and no refresh token is sent twice" {
  scopes=(storage.read:/a storage.read:/b storage.read:/c)
  import steady "${scopes[*]}"
  before=$(requests true | wc -l)

  as "$alice" python3 $SITE/callers.py 50 steady "${scopes[@]}" >"$(log callers)"

  same "$(awk '$1 == $2' "$(log callers)" | wc -l)" 50
  same "$(requests true | tail -n +$((before + 1)) | jq -r '"\(.status) \(.scopes[])"' | sort | xargs)" "200 ${scopes[0]} 200 ${scopes[1]} 200 ${scopes[2]}"
}

# follows COMMAND...: a shadow keeps a file of valid tokens for a job, and ends when the job does.
follows() {
  import steady
  set_token_life 6 "$alice"
  ctl job add 7 --provider steady --execute $READ
  start shadow "$@" 7 "$home"
  says shadow '^steady: token'
  first=$(<"$home/steady")

  set_token_life 600 "$alice"
  renewed() { (($(claim exp "$(<"$home/steady")") > $(claim exp "$first") + 500)); }
  eventually renewed
  same "$(storage_get "$(<"$home/steady")" /in/frames)" 200

  ctl job end 7
  wait "$pid"
}

@test "the Python shadow, with stubs generated from the protos, gets a token and its renewal" {
  follows python3 $SITE/samples/shadow.py
}

@test "the C# shadow gets a token and its renewal" {
  follows Shadow
}
