#!/usr/bin/env bats
# People sign in at tokenserver in Chromium, through oidc-provider as the upstream. SCREENSHOTS=FOLDER keeps pictures of the pages.
export TOKENSERVER_PORT=19110
source "$BATS_TEST_DIRNAME/browser.bash"

# Another site than localhost, so that the browser applies its rules for cookies.
UPSTREAM=https://issuer.test:19001
# A folder of static files, which is all that a self-signing provider needs of the web.
OWN_ISSUER=https://localhost:19111

setup_file() {
  echo '{"marie": ["Virgo", "LDGUsers"], "emmy": ["LDGUsers"], "lise": ["LDGUsers"], "otto": ["Virgo"]}' >$PEERS/members.json
  node "$PEERS_SOURCE/issuer/upstream.js" $PEERS $UPSTREAM "$TOKENSERVER/upstream/done" </dev/null >$PEERS/upstream.log 2>&1 3>&- &
  await_server upstream $! 'The upstream is ready'
  set_policy <<'END'
[rules.ligo]
groups = ["LDGUsers"]
scopes = ["storage.read:/frames", "storage.create:/out/{user}"]

[rules.trial]
users = ["guest"]
scopes = ["storage.read:/frames/open"]
END
  start_tokenserver '[upstream]' 'name = "the Federation"' "issuer = \"$UPSTREAM\"" "ca_file = \"$PEERS/ca.pem\"" \
    'client_id = "tokenserver"' "client_secret_file = \"$PEERS/client.secret\"" 'scopes = ["federation"]' \
    'user_claim = "eppn"' 'user_suffix = "@ligo.example"' 'groups_claim = "isMemberOf"'
  trust "$TOKENSERVER"
  trust "$OWN_ISSUER"
  start_self_signing_host
  start_data_servers
}

start_self_signing_host() {
  make_submit_host
  as $DAEMON sh -c 'umask 077; openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out signing.key'
  echo "signin-frames:x:$(next_id /etc/group 4200000):" >>/etc/group
  printf '[rules.frames]\ngroups = ["signin-frames"]\nscopes = ["storage.read:/frames"]\nwlcg_groups = ["/site"]\n' >$HOST/policy.toml
  cat >>$HOST/config.toml <<END

[providers.own]
issuer = "$OWN_ISSUER"
signing_key_file = "signing.key"
policy_file = "policy.toml"
END
  start_submit_host
  as $DAEMON tokenmanagerd publish-keys own www --config config.toml >/dev/null

  # The second server stands for a program to which the browser returns in the code flow.
  cat >$HOST/nginx.conf <<END
user root;
daemon off;
pid $HOST/nginx.pid;
error_log stderr notice;
events { }
http {
  access_log off;
  $(printf "%s_temp_path $HOST/nginx-temp; " client_body proxy fastcgi scgi uwsgi)
  server { listen 127.0.0.1:19111 ssl; ssl_certificate $PEERS/host.pem; ssl_certificate_key $PEERS/host.key; root $HOST/www; }
  server { listen 127.0.0.1:19112; return 200 "Back at the program"; }
}
END
  nginx -c $HOST/nginx.conf </dev/null >$PEERS/signin-web.log 2>&1 3>&- &
  await_server signin-web $! 'start worker process '
}

teardown_file() {
  for server in upstream "$DAEMON" signin-web; do stop_server $server; done
  stop_data_servers
  stop_tokenserver
}

# upstream_steps NAME: leaves them in $sign_in.
upstream_steps() { sign_in=(click 'Sign in with the Federation' type Name "$1" type Password upstream-password click 'Sign in'); }

@test "a member signs in upstream in Chromium, and their job reads and writes through NGINX and XRootD" {
  in_background tokenctl login ligo --scope 'storage.read:/frames storage.create:/out' --audience $WEBDAV --audience "$STORAGE"
  code=$(sed -n 's/^Your code: //p' "$log")
  upstream_steps marie
  browse open "$TOKENSERVER/device" shot code type code 0000-0000-0000 click Continue see 'No login has that code' \
    type code "$code" click Continue shot sign-in "${sign_in[@]}" shot consent \
    see 'Token Manager on submit.example will be able to do this as marie' see 'Read files in /frames' \
    see 'Create new files in /out/marie' see "It applies at $WEBDAV, $STORAGE" see "your terminal shows $code" \
    click Allow see 'Access allowed' shot allowed
  wait "$pid"

  cat >"$SITE/home/$account/ask" <<END
curl -sf --cacert $PEERS/ca.pem -H "Authorization: Bearer \$(cat "\$BEARER_TOKEN_FILE")" "\$@"
END
  for server in "nginx $WEBDAV" "xrootd $STORAGE"; do
    read -r name url <<<"$server"
    ctl run --provider ligo --audience "$url" --stage-in storage.read:/frames \
      --stage-out storage.create:/out/marie --stage-out-max-life 2m \
      --stage-in-command "sh ask -o input $url/frames/H1.gwf" \
      --stage-out-command "sh ask -T result $url/out/marie/result && ! sh ask -T result $url/out/emmy/result" \
      -- sh -c 'tr a-z A-Z <input >result'
    same "$(<"$DATA/$name/out/marie/result")" 'STRAIN DATA'
  done
}

@test "somebody outside the group is refused, and both the page and the terminal say why" {
  in_background tokenctl login ligo --scope storage.read:/frames
  upstream_steps otto
  browse open "$address" "${sign_in[@]}" shot refused see 'otto is not a member of LDGUsers' see 'Nothing was granted'
  if wait "$pid"; then false; fi
  grep -q 'otto is not a member of LDGUsers' "$log"
  run_tokenserver explain otto --scope storage.read:/frames | grep -qx 'Groups: Virgo'
}

@test "the consent page can change the account, though the upstream remembers the first" {
  in_background tokenctl login ligo --scope storage.create:/out
  upstream_steps marie
  first=("${sign_in[@]}")
  upstream_steps lise
  browse open "$address" "${first[@]}" see 'as marie' click 'Use another account' "${sign_in[@]}" see 'as lise' click Allow
  wait "$pid"
  same "$(part 1 "$(ctl token ligo)" | jq -r .sub)" lise
}

@test "a refusal of a login by code goes straight back to the program" {
  run_tokenserver set-password nobody <<<$TOKENSERVER_PASSWORD
  request="$TOKENSERVER/authorize?client_id=public&response_type=code&scope=read:/frames&redirect_uri=http://127.0.0.1:19112/done"
  ended=$(browse open "$request&code_challenge_method=S256&code_challenge=$(openssl rand -hex 22)" \
    type Account nobody type Password $TOKENSERVER_PASSWORD click 'Sign in' see 'Back at the program' address)
  [[ $ended == *error=access_denied* && $ended == *not%20a%20member%20of%20LDGUsers* ]]
}

@test "a user sees a grant and revokes it, which ends the daemon's login" {
  in_background tokenctl login ligo --scope 'storage.read:/frames storage.create:/out/emmy'
  upstream_steps emmy
  browse open "$address" "${sign_in[@]}" click Allow
  wait "$pid"
  answers 200 "$(ctl token ligo --scope storage.read:/frames)" $WEBDAV/frames/H1.gwf

  browse open "$TOKENSERVER" click 'See or revoke what you have allowed' "${sign_in[@]}" shot grants \
    see 'Token Manager on submit.example' see 'Create new files in /out/emmy' miss marie \
    click Revoke shot confirm click 'Yes, revoke it' shot revoked see 'No program has lasting access' \
    click 'Sign out' open "$TOKENSERVER/grants" miss emmy
  run ctl token ligo --scope storage.create:/out/emmy
  same "$status" 3
}

@test "a local account logs in by code with PKCE, after a cancelled sign-in and a wrong password" {
  run_tokenserver set-password guest <<<$TOKENSERVER_PASSWORD
  verifier=$(openssl rand -hex 32) back=http://127.0.0.1:19112/done
  challenge=$(printf %s "$verifier" | openssl dgst -sha256 -binary | basenc --base64url | tr -d =)
  address="$TOKENSERVER/authorize?client_id=public&response_type=code&scope=storage.read:/frames&redirect_uri=$back"
  address+="&code_challenge_method=S256&code_challenge=$challenge"
  ended=$(browse open "$address" click 'Sign in with the Federation' click Cancel see 'was cancelled' shot cancelled \
    click 'Try again' type Account guest type Password wrong click 'Sign in' see 'password is wrong' shot wrong-password \
    type Password $TOKENSERVER_PASSWORD click 'Sign in' shot consent-by-code \
    see 'The rest of storage.read:/frames is given by the rule ligo' click Allow see 'Back at the program' address)
  reply=$(token_request public grant_type=authorization_code "code=$(sed -E 's/.*[?&]code=([^&]*).*/\1/' <<<"$ended")" \
    redirect_uri=$back "code_verifier=$verifier")
  same "$(jq -r .scope <<<"$reply")" storage.read:/frames/open
}

@test "oidc-agent logs in by the device flow with every scope in discovery, and refreshes and narrows its tokens" {
  agent=(OIDC_SOCK="$SITE/home/$account/agent.sock" OIDC_ENCRYPTION_PW=throwaway)
  as "$account" mkdir -p .config/oidc-agent
  become "$account" oidc-agent --console --no-autoload --no-autoreauthenticate --no-webserver --no-scheme --pw-store \
    -a "$SITE/home/$account/agent.sock" </dev/null >"$BATS_TEST_TMPDIR/agent.log" 2>&1 &
  started+=($!)
  eventually test -S "$SITE/home/$account/agent.sock"

  in_background "${agent[@]}" stdbuf -oL oidc-gen ligo --manual --flow=device --issuer="$TOKENSERVER" --client-id=public --pub \
    --scope=max --redirect-uri=http://localhost:19113 \
    --cert-path=$PEERS/ca.pem --pw-env --prompt=none --confirm-default --no-url-call
  upstream_steps lise
  browse open "$TOKENSERVER/device" type code "$(grep -oE '[0-9]{4}(-[0-9]{4}){2}' "$log" | head -n 1)" click Continue \
    "${sign_in[@]}" click Allow
  wait "$pid"

  token=$(as "$account" "${agent[@]}" oidc-token ligo)
  answers 201 "$token" -T $DATA/nginx/frames/H1.gwf $WEBDAV/out/lise/copy
  for _ in first second; do
    token=$(as "$account" "${agent[@]}" oidc-token ligo --scope storage.read:/frames --aud "$STORAGE")
    same "$(part 1 "$token" | jq -r '"\(.sub) \(.scope) \(.aud)"')" "lise storage.read:/frames $STORAGE"
  done
  answers 200 "$token" "$STORAGE/frames/H1.gwf"
}

@test "NGINX and XRootD accept what the daemon signs itself, for members of a Unix group only" {
  run ctl token own --scope storage.read:/frames
  [[ $status == 4 && $output == *"$account is not a member of signin-frames"* ]]
  join_group "$account" signin-frames
  token=$(ctl token own --scope storage.read:/frames)
  answers 200 "$token" $WEBDAV/frames/H1.gwf
  answers 200 "$token" "$STORAGE/frames/H1.gwf"
  answers 403 "$token" -T $DATA/nginx/frames/H1.gwf $WEBDAV/out/copy
  same "$(part 1 "$(ctl token own --scope wlcg.groups)" | jq -c '."wlcg.groups"')" '["/site"]'
}
