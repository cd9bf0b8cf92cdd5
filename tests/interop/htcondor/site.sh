# shellcheck shell=bash
# A submit host that is also the pool's one node: HTCondor with its stock credmon, and Token Manager installed beside it.

SITE_SOURCE=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
# shellcheck source=../common/peers.sh
source "$SITE_SOURCE/../common/peers.sh"
# shellcheck source=pool.sh
source "$SITE_SOURCE/pool.sh"

CREDENTIALS=/var/lib/condor/oauth_credentials

# open_site REPOSITORY
open_site() {
  local built=$1/artifacts/bin runtime=()
  [[ -n ${TOKEN_MANAGER_PROGRAMS-} ]] || runtime=("$(dirname "$(readlink -f "$(command -v dotnet)")"):/opt/dotnet")
  open_pool "${runtime[@]}"
  PEERS_NETNS=$(pool_netns)
  export PEERS_NETNS
  start_issuer 600
  start_xrootd

  install_program tokenmanagerd "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Daemon/release}"
  install_program tokenctl "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Cli/release}"
  install_program tokenmanager-htcondor "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.HTCondor/release}"
  put 644 /usr/share/token-manager/htcondor.conf <"$1/packaging/token-manager-htcondor/htcondor.conf"
  put 755 /usr/libexec/token-manager/htcondor-storer <"$1/packaging/token-manager-htcondor/htcondor-storer"
  put 644 /etc/token-manager/ca.pem <"$PEERS/ca.pem"
  put 600 /etc/token-manager/ligo.secret <"$PEERS/client.secret"
  put 600 /etc/condor/ligo.secret <"$PEERS/client.secret"
  put 644 /etc/condor/config.d/50-pool.conf <"$SITE_SOURCE/pool.conf"

  # The stock credmon imports this library, which Debian lacks, but uses it only as a local issuer. Its OAuth part is whole.
  put 644 /opt/python/scitokens.py </dev/null

  # A node has neither the daemon's socket nor the bridge's.
  put 755 /usr/local/sbin/startd <<'END'
#!/bin/sh
exec unshare --mount --propagation unchanged sh -ec '
  for folder in /run/token-manager /run/token-manager-htcondor; do mount -t tmpfs -o mode=755 hidden $folder; done
  exec /usr/sbin/condor_startd "$@"' startd "$@"
END
  in_pool sh -e <<END
cat /etc/token-manager/ca.pem >>/etc/ssl/certs/ca-certificates.crt
useradd --create-home token-manager
chown token-manager /etc/token-manager/ligo.secret
install -d -o token-manager /run/token-manager
install -d /run/token-manager-htcondor
install -d -o condor -g condor /run/condor /run/lock/condor /var/log/condor /var/spool/condor /var/lib/condor/execute
install -d -m 700 /etc/condor/passwords.d /etc/condor/tokens.d
install -d -m 2770 -g condor $CREDENTIALS
END
  configure_daemon 10m
  as token-manager tokenmanagerd init --config config.toml >/dev/null
  start_daemon
  in_pool condor_master
  eventually pool_is_up
}

# put MODE PATH: standard input becomes that file of the pool.
put() { in_pool install -D -m "$1" /dev/stdin "$2" < <(cat); }

# A build that needs the .NET runtime gets a script in its place, which is then what a strict job brings to its node.
install_program() {
  [[ -x $2/$1 ]] || { echo "error: $2/$1 is missing; run make build or make dist first" >&2; return 1; }
  if [[ -f $2/$1.dll ]]; then
    cp -r "$2" "$(pool_path "/opt/$1")"
    printf '#!/bin/sh\nDOTNET_ROOT=/opt/dotnet DOTNET_EnableDiagnostics=0 exec /opt/%s/%s "$@"\n' "$1" "$1" | put 755 "/usr/bin/$1"
  else
    put 755 "/usr/bin/$1" <"$2/$1"
  fi
}

# configure_daemon HOLD-GRACE [TICKET-ADDRESS]
configure_daemon() {
  put 644 /home/token-manager/config.toml <<END
socket = "/run/token-manager/api.sock"
state_dir = "state"
master_key_file = "master.key"
schedulers = ["root"]
operators = ["root"]
hold_grace = "$1"

[tickets]
listen = "127.0.0.1:19443"
address = "${2:-127.0.0.1:19443}"

[providers.ligo]
issuer = "$ISSUER"
client_id = "basic"
client_secret_file = "/etc/token-manager/ligo.secret"
ca_file = "/etc/token-manager/ca.pem"
probe_interval = "3s"
END
}

start_daemon() {
  as token-manager sh -c 'tokenmanagerd --config config.toml </dev/null >>daemon.log 2>&1 & echo $! >daemon.pid'
  eventually daemon_is_up
}

daemon_is_up() { in_pool tokenctl status &>/dev/null; }

kill_daemon() { kill_in_pool /home/token-manager/daemon.pid; }

# kill_in_pool PID-FILE: with kill -9.
kill_in_pool() {
  local pid
  pid=$(in_pool cat "$1")
  in_pool kill -KILL "$pid"
  eventually test ! -e "$(pool_path "/proc/$pid")"
}

pool_is_up() { [[ -n $(in_pool condor_status -af Name 2>/dev/null) ]] && in_pool condor_q &>/dev/null; }

# configure_pool [SETTING]...: the one line that switches over, and then these.
configure_pool() {
  printf '%s\n' 'include : /usr/share/token-manager/htcondor.conf' "$@" | put 644 /etc/condor/config.d/99-token-manager.conf
}

reconfigure_pool() {
  configure_pool "$@"
  in_pool condor_reconfig >/dev/null
}

restart_pool() {
  local before
  before=$(master_starts)
  in_pool condor_restart -fast >/dev/null
  eventually is_more_than "$before" master_starts
  eventually pool_is_up
}

master_starts() { in_pool grep -c 'all daemons were started' /var/log/condor/MasterLog; }

bridge_log() { in_pool cat /var/log/condor/TokenManagerLog 2>/dev/null || true; }

bridge_starts() { bridge_log | grep -c 'is serving' || true; }

is_more_than() { (($("${@:2}") > $1)); }

# For a check that runs by itself, as with FILTER.
switch_over() {
  [[ ! -f $(pool_path /etc/condor/config.d/99-token-manager.conf) ]] || return 0
  local before
  before=$(bridge_starts)
  configure_pool
  restart_pool
  eventually is_more_than "$before" bridge_starts
}

eventually() {
  local deadline=$((SECONDS + ${PATIENCE:-150}))
  until "$@"; do
    ((SECONDS < deadline)) || { echo "This never came true: $*" >&2; return 1; }
    sleep 0.3
  done
}
