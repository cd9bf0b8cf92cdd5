# shellcheck shell=bash
# shellcheck disable=SC2034 # The checks use these.
# A submit host with the stock credmon and Token Manager installed beside it, a node that has nothing of Token Manager's, and a
# data host with XRootD, oidc-provider and the stand-in for Fermilab's issuer.

SITE_SOURCE=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
# shellcheck source=pool.sh
source "$SITE_SOURCE/pool.sh"
export PEERS_ADDRESS=${ADDRESS_OF[data]}
# shellcheck source=../common/peers.sh
source "$SITE_SOURCE/../common/peers.sh"
# shellcheck source=../common/issuers.sh
source "$SITE_SOURCE/../common/issuers.sh"

REPOSITORY=$(readlink -f "$SITE_SOURCE/../../..")
CREDENTIALS=/var/lib/condor/oauth_credentials
SWITCH_FILE=/etc/condor/config.d/zz-token-manager.conf
TICKET_PORT=19443
METRICS=127.0.0.1:19464

open_site() {
  open_data_host

  # The checks and their jobs signal to each other through files here.
  install -d -m 1777 "$POOL/signals"
  open_host node "$POOL/signals:/signals:rw" "$APPTAINER:$APPTAINER:ro" "$IMAGES:/images:ro"
  printf '#!/bin/sh\nPATH=%s/bin:/usr/sbin:/usr/bin exec apptainer "$@"\n' "$APPTAINER" | put_on node 755 /usr/bin/singularity
  open_host submit "$(dirname "$(readlink -f "$(command -v dotnet)")"):/opt/dotnet:ro"
  openssl rand -hex 32 >"$POOL/password"
  install_htcondor submit
  install_htcondor node
  put 600 /etc/condor/ligo.secret <"$PEERS/client.secret"
  install_token_manager
  start_daemon
  in_pool condor_master
  eventually in_pool condor_status -schedd &>/dev/null
  on node condor_master
  eventually pool_is_up
}

open_data_host() {
  configure_xrootd
  open_host data "$PEERS:$PEERS:rw"
  PEERS_NETNS=$(host_netns data)
  export PEERS_NETNS
  start_issuer 600
  start_stand_in fermilab 19230 --token-life 600
  printf '%s\n' '' '[Issuer fermilab]' 'base_path = /' "issuer = $(stand_in_address fermilab)" >>"$PEERS/xrootd/scitokens.cfg"
  install -D -m 644 "$PEERS/data/in/frames" "$PEERS/data/dune/frames"
  install -d "$PEERS/data/dune/scratch/users"
  trust_peers data
  on data chown -R xrootd: "$PEERS/xrootd" "$PEERS/data"
  start_data_server
}

start_data_server() {
  local home=$PEERS/xrootd
  : >"$PEERS/xrootd.log"
  # shellcheck disable=SC2016
  on data setpriv --reuid xrootd --regid xrootd --init-groups env -C "$home" "XDG_CACHE_HOME=$home" \
    sh -c 'xrootd -c xrootd.cfg & echo $! >server.pid' </dev/null >>"$PEERS/xrootd.log" 2>&1
  eventually grep -q -- '-- xrootd .* initialization completed' "$PEERS/xrootd.log"
}

trust_peers() { cat "$PEERS/ca.pem" >>"$(host_path "$1" /etc/ssl/certs/ca-certificates.crt)"; }

install_htcondor() {
  trust_peers "$1"
  put_on "$1" 644 /etc/condor/config.d/40-pool.conf <"$SITE_SOURCE/pool.conf"
  put_on "$1" 644 "/etc/condor/config.d/50-$1.conf" <"$SITE_SOURCE/$1.conf"
  on "$1" install -d -o condor -g condor /run/condor /run/lock/condor /var/log/condor /var/spool/condor /var/lib/condor/execute
  on "$1" install -d -m 700 /etc/condor/passwords.d /etc/condor/tokens.d
  put_on "$1" 600 /etc/condor/passwords.d/POOL <"$POOL/password"
  on "$1" condor_token_create -identity condor@pool.test | put_on "$1" 600 /etc/condor/tokens.d/condor
}

install_token_manager() {
  local built=$REPOSITORY/artifacts/bin package=$REPOSITORY/packaging/token-manager-htcondor
  install_program tokenmanagerd "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Daemon/release}"
  install_program tokenctl "${TOKEN_MANAGER_PROGRAMS:-$built/TokenManager.Cli/release}"
  install_program tokenmanager-htcondor "${TOKEN_MANAGER_PROGRAMS:-$REPOSITORY/dist}"
  put 644 /usr/share/token-manager/htcondor.conf <"$package/htcondor.conf"
  put 755 /usr/libexec/token-manager/htcondor-storer <"$package/htcondor-storer"
  "$package/pack.sh" "$(pool_path /usr/bin/tokenmanager-htcondor)" | put 755 /usr/libexec/token-manager/tokenmanager-htcondor
  put 644 /etc/token-manager/ca.pem <"$PEERS/ca.pem"
  put 600 /etc/token-manager/ligo.secret <"$PEERS/client.secret"
  in_pool useradd --create-home token-manager
  in_pool chown token-manager /etc/token-manager/ligo.secret
  in_pool install -d -o token-manager /run/token-manager
  in_pool install -d -m 2770 -g condor $CREDENTIALS
  configure_daemon
  as token-manager tokenmanagerd init >/dev/null
}

# put_on HOST MODE PATH: standard input becomes that file.
put_on() { on "$1" install -D -m "$2" /dev/stdin "$3" < <(cat); }

put() { put_on submit "$@"; }

# A build that needs the .NET runtime gets a script in its place.
install_program() {
  [[ -x $2/$1 ]] || { echo "error: $2/$1 is missing; run make build or make dist first" >&2; return 1; }
  if [[ -f $2/$1.dll ]]; then
    cp -rT "$2" "$(pool_path "/opt/$1")"
    printf '#!/bin/sh\nDOTNET_ROOT=/opt/dotnet DOTNET_EnableDiagnostics=0 exec /opt/%s/%s "$@"\n' "$1" "$1" | put 755 "/usr/bin/$1"
  else
    put 755 "/usr/bin/$1" <"$2/$1"
  fi
}

# configure_daemon [TOP-LEVEL-LINE [LAST-LINE]...]
configure_daemon() {
  put 644 /etc/token-manager/config.toml <<END
socket = "/run/token-manager/api.sock"
state_dir = "/home/token-manager/state"
master_key_file = "/home/token-manager/master.key"
schedulers = ["root"]
operators = ["root"]
metrics.listen = "$METRICS"
${1-}

[tickets]
listen = "${ADDRESS_OF[submit]}:$TICKET_PORT"
address = "submit.pool.test:$TICKET_PORT"

[providers.ligo]
issuer = "$ISSUER"
client_id = "basic"
client_secret_file = "/etc/token-manager/ligo.secret"
ca_file = "/etc/token-manager/ca.pem"
probe_interval = "3s"

$(printf '%s\n' "${@:2}")
END
}

reconfigure_daemon() {
  configure_daemon "$@"
  in_pool tokenctl reload >/dev/null
}

start_daemon() {
  as token-manager sh -c 'tokenmanagerd </dev/null >>daemon.log 2>&1 & echo $! >daemon.pid'
  eventually daemon_is_up
}

daemon_is_up() { in_pool tokenctl status &>/dev/null; }

kill_daemon() { kill_on submit /home/token-manager/daemon.pid; }

# kill_on HOST PID-FILE: with kill -9.
kill_on() {
  local pid
  pid=$(on "$1" cat "$2")
  on "$1" kill -KILL "$pid"
  eventually test ! -e "$(host_path "$1" "/proc/$pid")"
}

metric() { in_pool curl -sS "http://$METRICS/metrics" | awk -v name="$1" 'index($1, name "{") == 1 { print $2 }'; }

condor_major() { in_pool condor_version | sed -n 's/^.CondorVersion: \([0-9]*\).*/\1/p'; }

pool_is_up() { [[ -n $(in_pool condor_status -af Name 2>/dev/null) ]] && in_pool condor_q &>/dev/null; }

# configure_stock [SETTING]...: further settings that the submit host has before a switch.
configure_stock() { printf '%s\n' "$@" | put 644 /etc/condor/config.d/60-site.conf; }

# configure_pool [SETTING]...: the site's settings after those of the switch.
configure_pool() { printf '%s\n' "$@" | put 644 /etc/condor/config.d/zzz-site.conf; }

reconfigure_pool() {
  configure_pool "$@"
  in_pool condor_reconfig >/dev/null
}

schedd_process() { in_pool condor_config_val -schedd PID 2>/dev/null; }

has_other_schedd_than() { [[ $(schedd_process) =~ ^[0-9]+$ && ${BASH_REMATCH[0]} != "$1" ]]; }

restart_pool() {
  local before
  before=$(schedd_process)
  in_pool condor_restart -fast >/dev/null
  eventually has_other_schedd_than "$before"
  eventually pool_is_up
}

# restart_node [SETTING]...: with these further settings. Returns once the collector has the node's new ad.
restart_node() {
  local mark=$RANDOM$RANDOM
  # shellcheck disable=SC2016
  printf '%s\n' "$@" "Mark = $mark" 'STARTD_ATTRS = $(STARTD_ATTRS) Mark' | put_on node 644 /etc/condor/config.d/60-site.conf
  on node condor_restart -fast >/dev/null
  eventually node_has_mark "$mark"
}

node_has_mark() { [[ $(in_pool condor_status -af Mark | sort -u) == "$1" ]]; }

bridge_log() { in_pool cat /var/log/condor/TokenManagerLog 2>/dev/null || true; }

bridge_starts() { bridge_log | grep -c 'is serving' || true; }

is_more_than() { (($("${@:2}") > $1)); }

# record: copies standard input to the file $TRANSCRIPT too, if that is set.
record() { tee -a "${TRANSCRIPT:-/dev/null}"; }

# show USER COMMAND: runs a shell command on the submit host, and records it with its output.
show() {
  echo "$1\$ $2" | record
  if [[ $1 == root ]]; then in_pool sh -c "$2"; else as "$1" sh -c "$2"; fi 2>&1 </dev/null | record
  return "${PIPESTATUS[0]}"
}

is_switched_over() { [[ -f $(pool_path $SWITCH_FILE) ]]; }

switch_over() {
  is_switched_over || show root 'tokenmanager-htcondor switch-over'
  eventually pool_is_up
}

switch_back() {
  ! is_switched_over || in_pool tokenmanager-htcondor switch-back --force
  eventually pool_is_up
}

eventually() {
  local deadline=$((SECONDS + ${PATIENCE:-150}))
  until "$@"; do
    ((SECONDS < deadline)) || { echo "This never came true: $*" >&2; return 1; }
    sleep 0.3
  done
}
