# shellcheck shell=bash
# What the checks of tokenserver's pages share: a daemon, a terminal and Chromium.
# Export a TOKENSERVER_PORT first, so that the file has a tokenserver whose users and policy no other file sees.

# shellcheck source=checks.bash
source "$BATS_TEST_DIRNAME/checks.bash"
# shellcheck source=../common/tokenserver.sh
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

DAEMON=daemon-$TOKENSERVER_PORT
HOST=$SITE/home/$DAEMON
SOCKET=/run/$DAEMON/api.sock

# make_submit_host: its daemon has the provider ligo. Add to $HOST/config.toml, then call start_submit_host.
make_submit_host() {
  add_account "$DAEMON"
  install -d -o "$DAEMON" "${SOCKET%/*}"
  install -o "$DAEMON" -m 600 $PEERS/client.secret "$HOST/"
  cat >"$HOST/config.toml" <<END
socket = "$SOCKET"
state_dir = "state"
master_key_file = "master.key"

[providers.ligo]
preset = "tokenserver"
issuer = "$TOKENSERVER"
ca_file = "$PEERS/ca.pem"
client_id = "daemon"
client_secret_file = "client.secret"
END
}

start_submit_host() {
  as "$DAEMON" tokenmanagerd init --config config.toml >/dev/null
  become "$DAEMON" tokenmanagerd --config config.toml </dev/null >"$PEERS/$DAEMON.log" 2>&1 &
  await_server "$DAEMON" $! 'is serving on'
}

setup() {
  account=person$BATS_SUITE_TEST_NUMBER log=$BATS_TEST_TMPDIR/login.log started=()
  add_account "$account"
}

teardown() {
  ((${#started[@]} == 0)) || kill "${started[@]}" 2>/dev/null || true
  show_logs
  tail -n 12 "$BATS_TEST_TMPDIR"/*.log $PEERS/{"tokenserver-$TOKENSERVER_PORT",upstream,"$DAEMON"}.log 2>/dev/null || true
}

ctl() { as "$account" TOKEN_MANAGER_SOCKET="$SOCKET" tokenctl "$@"; }

browse() { CHROMIUM=${CHROMIUM:-$(command -v chromium)} node "$BATS_TEST_DIRNAME/browser/browse.js" $PEERS/host.pem "$@" 3>&-; }

# in_background COMMAND...: as the account, with its id in $pid. It waits for a device login's address, and leaves it in $address.
in_background() {
  : >"$log"
  become "$account" TOKEN_MANAGER_SOCKET="$SOCKET" "$@" </dev/null >>"$log" 2>&1 &
  pid=$!
  started+=("$pid")
  eventually grep -qs "$TOKENSERVER/device" "$log"
  # shellcheck disable=SC2034
  address=$(grep -o "$TOKENSERVER/device[^ ]*" "$log" | tail -n 1)
}
