# shellcheck shell=bash
# What the checks share: an issuer that signs with scitokens-cpp, and ways to say what is expected.

# shellcheck source=servers.sh
source "$BATS_TEST_DIRNAME/servers.sh"

CPP_ISSUER=https://localhost:19200

start_cpp_issuer() {
  mkdir -p $PEERS/cpp
  : >$PEERS/cpp-issuer.log
  python3 "$BATS_TEST_DIRNAME/cpp_issuer.py" $PEERS/cpp $CPP_ISSUER $PEERS/host.{pem,key} \
    </dev/null >>$PEERS/cpp-issuer.log 2>&1 3>&- &
  await_server cpp-issuer $! 'The issuer is ready'
}

# cpp_token SCOPES [CLAIM=VALUE]...: for NGINX. PROFILE, ALGORITHM and LIFE change the defaults.
cpp_token() {
  /usr/bin/python3 -IS "$BATS_TEST_DIRNAME/cpp_sign.py" $PEERS/cpp $CPP_ISSUER "${PROFILE:-wlcg}" "${ALGORITHM:-ES256}" "${LIFE:-3600}" \
    "aud=$WEBDAV" "scope=$1" "${@:2}"
}

same() { [[ $1 == "$2" ]] || { echo "Expected '$2', but got '$1'"; return 1; }; }

# answers STATUS TOKEN CURL-ARGUMENT...
answers() {
  local got
  got=$(status "${@:2}")
  [[ $got == "$1" ]] || { echo "Expected $1, but got $got for: ${*:3}"; cat $DATA/body; return 1; }
}

said() { grep -qF -- "$1" $DATA/body || { echo "Expected '$1', but the body is: $(<$DATA/body)"; return 1; }; }

header() { sed -n "s/\r\$//; s/^$1: //Ip" $DATA/headers; }

# bats shows this only for a check that failed.
show_logs() { tail -n 12 $PEERS/{gate,nginx,xrootd}.log 2>/dev/null || true; }

# part 0|1 TOKEN: its header or its claims.
part() { jq -rR "split(\".\")[$1] | gsub(\"-\"; \"+\") | gsub(\"_\"; \"/\") | @base64d" <<<"$2"; }

# start_submit_host [MORE-CONFIGURATION]: a daemon whose provider ligo is the running tokenserver.
# shellcheck disable=SC2120 # The argument is optional.
start_submit_host() {
  local home=$SITE/home/submit
  id submit &>/dev/null || add_account submit
  rm -rf $home/state
  install -d -o submit /run/submit
  install -o submit -m 600 $PEERS/client.secret $home/
  cat >$home/config.toml <<END
socket = "/run/submit/api.sock"
state_dir = "state"
master_key_file = "master.key"

[providers.ligo]
issuer = "$TOKENSERVER"
ca_file = "$PEERS/ca.pem"
client_id = "daemon"
client_secret_file = "client.secret"
narrow_paths = true
${1-}
END
  as submit tokenmanagerd init --config config.toml >/dev/null
  become submit tokenmanagerd --config config.toml </dev/null >$PEERS/submit.log 2>&1 &
  await_server submit $! 'is serving on'
}
