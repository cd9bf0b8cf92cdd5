# shellcheck shell=bash
# The oauth suite's submit host, with a daemon whose only provider, lab, is the one that a check sets up.

# shellcheck source=../oauth/site.sh
source "$(dirname "${BASH_SOURCE[0]}")/../oauth/site.sh"
# shellcheck source=../common/issuers.sh
source "$(dirname "${BASH_SOURCE[0]}")/../common/issuers.sh"

DAEMON_HOME=$SITE/home/tm-daemon

configuration() {
  cat <<END
socket = "/run/token-manager/api.sock"
state_dir = "state"
master_key_file = "master.key"
operators = ["tm-operator"]
hold_grace = "1s"
END
  cat $SITE/provider.toml
}

# use_provider: takes the section from standard input, and starts or reloads the daemon.
# shellcheck disable=SC2119
use_provider() {
  cat >$SITE/provider.toml
  if [[ -f $PEERS/daemon.pid ]]; then
    configuration >$DAEMON_HOME/config.toml
    as tm-operator tokenctl reload
  else
    start_daemon
  fi
}

# Stops the daemon, and deletes all that it has stored.
remove_daemon() {
  [[ -f $PEERS/daemon.pid ]] || return 0
  local pid
  pid=$(<$PEERS/daemon.pid)
  kill -KILL "$pid"
  eventually is_gone "$pid"
  rm -r $PEERS/daemon.pid $DAEMON_HOME/{state,master.key}
}

# section ISSUER CLIENT [SETTING]...: what an operator who knows nothing of the issuer would write, and then these settings.
section() {
  printf '%s\n' '[providers.lab]' "issuer = \"$1\"" "client_id = \"$2\"" 'client_secret_file = "client.secret"' \
    'probe_interval = "1s"' "${@:3}"
}
