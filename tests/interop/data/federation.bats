#!/usr/bin/env bats
# osdf:// and pelican:// through a stand-in director, with real XRootD as the cache and the origin.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

ANY=https://wlcg.cern.ch/jwt/v1/any
WORK=$SITE/home/federated

ctl() { as federated TOKEN_MANAGER_SOCKET=/run/submit/api.sock SSL_CERT_FILE=$PEERS/ca.pem tokenctl "$@"; }

director() { sed -n 's/^The director is ready: //p' $PEERS/director.log; }

# XRootD takes the issuer's paths to begin at each of these. Nothing listens on ports 1 and 2.
setup_file() {
  start_tokenserver
  trust "$TOKENSERVER" '/plain, /vo, /second, /ungenerated, /mirror/prefixed, /public'
  start_xrootd_from_shipped
  for base in plain vo second ungenerated mirror/prefixed; do
    install -D -m 644 <(echo "from $base") $DATA/xrootd/$base/frames/a
  done
  mkdir -p $DATA/xrootd/public
  chown -R xrootd: $DATA/xrootd

  jq -n --arg issuer "$TOKENSERVER" --arg server "$STORAGE" '[
    {Prefix: "/plain", Servers: ["https://localhost:1", "http://localhost:2", $server]},
    {Prefix: "/vo/frames", BasePath: "/vo"},
    {Prefix: "/second", Issuers: ["https://other.example", $issuer]},
    {Prefix: "/ungenerated", SendsTokenGeneration: false},
    {Prefix: "/prefixed", Servers: [$server + "/mirror"]},
    {Prefix: "/public", ReadsNeedToken: false}
  ] | map({Issuers: [$issuer], Servers: [$server]} + .)' >$DATA/namespaces.json
  DOTNET_EnableDiagnostics=0 "$BATS_TEST_DIRNAME/../../../artifacts/bin/TokenManager.StandIn/release/stand-in-issuer" \
    director $DATA/namespaces.json </dev/null >$PEERS/director.log 2>&1 3>&- &
  await_server director $! 'The director is ready'

  start_submit_host "$(printf '[storage.osdf]\nfederation = "%s"' "$(director)")"
  add_account federated
  local scopes='storage.read:/frames storage.create:/out/alice'
  user_refresh_token alice "$scopes" audience=$ANY | ctl login --scope "$scopes" --audience $ANY --refresh-token-file -
}

teardown_file() {
  stop_server submit
  stop_server director
  stop_data_servers
  stop_tokenserver
}

teardown() { show_logs; }

@test "an input comes past a starting director and dead caches, however the director describes its namespace" {
  for pair in plain:plain vo:vo second:second ungenerated:ungenerated prefixed:mirror/prefixed; do
    same "$(ctl run --input "osdf:///${pair%:*}/frames/a" -- cat a)" "from ${pair#*:}"
  done
  same "$(ctl run --input "$(director | sed s/^http/pelican/)/plain/frames/a" -- cat a)" 'from plain'
}

@test "an output to a public namespace takes a token" {
  ctl run --output result=osdf:///public/out/alice/result -- sh -c 'echo done >result'
  same "$(<$DATA/xrootd/public/out/alice/result)" 'done'
}

@test "an unknown namespace is refused before the job runs, and a missing file stops it" {
  run ctl run --input osdf:///nowhere/a -- touch ran
  [[ $status == 2 && $output == *'knows nothing at /nowhere/a'* ]]
  run ctl run --input osdf:///plain/frames/absent -- touch ran
  [[ $status == 1 && $output == *404* && ! -e $WORK/ran ]]
}
