# shellcheck shell=bash
# shellcheck disable=SC2034 # The checks use these.
# What the checks share. Each has two new Unix accounts, with the same names at the issuer.

# shellcheck source=site.sh
source "$BATS_TEST_DIRNAME/site.sh"

READ=storage.read:/in
WRITE=storage.create:/out
URL=https+token://${STORAGE#https://}
IDLE=1 RUNNING=2 HELD=5

setup() {
  # Not the process id, which can repeat within a run. With a fixed width, no name is the start of another.
  alice=alice$((1000 + BATS_SUITE_TEST_NUMBER)) bob=bob$((1000 + BATS_SUITE_TEST_NUMBER))
  in_pool useradd --create-home "$alice"
  in_pool useradd --create-home "$bob"
  home=$(pool_path "/home/$alice")
  # A job on the node sees this as /signals/USER.
  signals=$POOL/signals/$alice
  install -d -m 777 "$signals" "$POOL/signals/$bob"
  [[ $BATS_TEST_FILENAME == *switch* ]] || switch_over
}

# bats shows this only for a check that failed.
# shellcheck disable=SC2016
teardown() {
  in_pool condor_q -allusers -af:j Owner JobStatus NumJobStarts HoldReason | head || true
  tail -n 5 "$home"/{out,err}.* "$BATS_TEST_TMPDIR"/*.log "$(pool_path /home/token-manager/daemon.log)" \
    "$(pool_path /var/log/condor)"/{TokenManager,Shadow}Log 2>/dev/null | grep . | cut -c 1-300 | tail -n 40 || true
  on node sh -c 'tail -qn 5 "$(ls -t /var/log/condor/StarterLog.slot* | head -n 1)"' 2>/dev/null | cut -c 1-300 || true
  in_pool condor_rm -all &>/dev/null || true
  restore_settings
}

# So that a check which fails halfway does not fail those after it.
# shellcheck disable=SC2119 # With no argument, each restores the usual settings.
restore_settings() {
  ! grep -qs . "$(pool_path /etc/condor/config.d/zzz-site.conf)" || reconfigure_pool
  ! grep -qsvE '^(Mark = |STARTD_ATTRS = .* Mark$|$)' "$(host_path node /etc/condor/config.d/60-site.conf)" || restart_node
  ! grep -qsE '^hold_grace|providers.fermilab' "$(pool_path /etc/token-manager/config.toml)" || reconfigure_daemon
  on node ip rule delete ipproto tcp dport "$TICKET_PORT" prohibit 2>/dev/null || true
}

same() { [[ $1 == "$2" ]] || { echo "Expected '$2', but got '$1'"; return 1; }; }

has() { [[ $1 == *"$2"* ]] || { echo "Expected '$2' in '$1'"; return 1; }; }

# prints TEXT COMMAND...: for eventually.
prints() { [[ $("${@:2}") == "$1" ]]; }

# refused TEXT COMMAND...
refused() {
  local said
  if said=$("${@:2}" 2>&1 </dev/null); then echo "This should have failed: ${*:2}" && return 1; fi
  has "$said" "$1"
}

# write USER FILE: standard input becomes an executable file in that user's home.
# shellcheck disable=SC2016
write() { as "$1" sh -c 'cat >"$0" && chmod 755 "$0"' "$2"; }

# log_in USER [SCOPES]: by import, which has no polling interval to wait for.
log_in() {
  local scopes=${2:-$READ $WRITE}
  new_refresh_token "$1" "$scopes" | as "$1" tokenctl login ligo --scope "$scopes" --audience "$STORAGE" --refresh-token-file - >/dev/null
}

# on_terminal USER COMMAND: runs a shell command on a terminal, and approves the device login that it starts.
# APPROVE may name another command than approve_device for that.
on_terminal() {
  local screen=$BATS_TEST_TMPDIR/terminal.log
  : >"$screen"
  as "$1" script --quiet --return --flush --command "$2" /dev/null </dev/null >"$screen" 2>&1 &
  local command=$!
  eventually grep -q 'Your code: .*[[:cntrl:]]' "$screen"
  "${APPROVE:-approve_device}" "$1" "$(sed -n 's/^Your code: \([[:alnum:]_-]*\).*/\1/p' "$screen")"
  wait $command
}

# describe USER [LINE]...: writes job.sub, for job.sh.
describe() {
  # shellcheck disable=SC2016
  printf '%s\n' 'executable = job.sh' 'output = out.$(Cluster).$(Process)' 'error = err.$(Cluster).$(Process)' 'log = job.log' \
    'should_transfer_files = YES' 'request_memory = 128' 'request_disk = 50M' "${@:2}" 'queue $(count:1)' | write "$1" job.sub
}

# describe_compatible USER [LINE]...: a job with one token, ligo.use.
describe_compatible() {
  describe "$1" 'use_oauth_services = ligo' "ligo_oauth_permissions = $READ" "${@:2}"
  script_for "$1" </dev/null
}

# describe_strict USER [LINE]...: a job that stages frames in, and its result out as USER.CLUSTER.PROCESS.
describe_strict() {
  describe "$1" 'use template : TokenManager' \
    "stage_in_token = ligo $READ for $STORAGE" "execute_token = ligo $READ" "stage_out_token = ligo $WRITE for $STORAGE" \
    "transfer_input_files = $URL/in/frames" 'transfer_output_files = result' \
    "transfer_output_remaps = \"result = $URL/out/$1.\$(Cluster).\$(Process)\"" "${@:2}"
  script_for "$1" <<<'tr a-z A-Z <frames >result'
}

# script_for USER: writes job.sh, which notes its start, waits while the gate is shut, and then runs standard input.
script_for() {
  write "$1" job.sh <<END
#!/bin/sh
echo start >>/signals/$1/starts
while [ -e /signals/$1/gate ]; do sleep 0.2; done
status() { curl -sS -o /dev/null -w '%{http_code}\\n' -H "Authorization: Bearer \$1" "$STORAGE\$2" \${3+-T \$3}; }
$(cat)
END
}

shut_gate() { touch "$POOL/signals/$1/gate"; }

open_gate() { rm "$POOL/signals/$1/gate"; }

starts() { grep -cs . "$POOL/signals/$1/starts" || echo 0; }

# cut_off_node: the node can no longer connect to the daemon. restore_settings ends that.
cut_off_node() { on node ip rule add ipproto tcp dport "$TICKET_PORT" prohibit; }

# run_dag USER: starts flow.dag.
run_dag() { as "$1" condor_submit_dag flow.dag; }

dag_succeeds() {
  PATIENCE=${PATIENCE:-300} eventually grep -qs 'EXITING WITH STATUS' "$home/flow.dag.dagman.out"
  has "$(tail -n 1 "$home/flow.dag.dagman.out")" 'EXITING WITH STATUS 0'
}

# stock_login USER NAME SCOPES [CLIENT]: the three files that the stock credmon's web page leaves, due for a refresh.
stock_login() {
  local files=$CREDENTIALS/$1/$2
  jq -nc --rawfile secret "$PEERS/client.secret" --arg client "${4:-basic}" --arg url "$ISSUER/token" \
    '{client_id: $client, client_secret: ($secret | rtrimstr("\n")), token_url: $url, use_refresh_token: true}' | put 400 "$files.meta"
  jq -nc --arg token "$(new_refresh_token "$1" "$3")" --arg scopes "${3// /,}" '{refresh_token: $token, $scopes}' | put 400 "$files.top"
  echo '{"access_token": "spent", "expires_in": 0}' | put 400 "$files.use"
}

wake_stock_credmon() { in_pool kill -HUP "$(in_pool cat $CREDENTIALS/pid)"; }

# jwt PART JQ-FILTER: of the token on standard input. Part 0 is its header, and 1 its claims.
jwt() { jq -Rr "split(\".\")[$1] | gsub(\"-\"; \"+\") | gsub(\"_\"; \"/\") | @base64d | fromjson | $2"; }

# says TEXT COMMAND...: for eventually, whatever the command's exit code.
says() { [[ $("${@:2}" 2>&1) == *"$1"* ]]; }

# submit USER [ARGUMENT]...: prints the cluster's number.
submit() {
  local range
  range=$(as "$1" condor_submit -terse "${@:2}" job.sub </dev/null) || return
  echo "${range%%.*}"
}

# ad JOB EXPRESSION...: a line for each job of a cluster.
ad() { in_pool condor_q "$1" -af "${@:2}"; }

# all_are STATUS CLUSTER
all_are() { [[ $(ad "$2" JobStatus | sort -u) == "$1" ]]; }

# completes CLUSTER [COUNT]: with exit code 0.
completes() {
  eventually prints "${2:-1}" finished "$1"
  same "$(in_pool condor_history "$1" -af JobStatus ExitCode | sort -u)" '4 0'
}

finished() { in_pool condor_history "$1" -af ProcId | wc -l; }

# staged_out USER JOB
staged_out() { same "$(<"$PEERS/data/out/$1.$2")" 'STRAIN DATA'; }

# in_daemon USER JOB JQ-FILTER
in_daemon() { as "$1" tokenctl job show "condor:$2" --json 2>/dev/null | jq -r "$3"; }

jobs_in_daemon() { as "$1" tokenctl job list --json | grep -o '"condor:[0-9][0-9.]*"' | wc -l; }

requests() { issuer_requests ".user == \"$alice\" and ($1)"; }

# The refreshes by which a write token could have come to exist.
write_requests() { requests ".grant_type == \"refresh_token\" and (.scopes == [] or any(.scopes[]; . == \"$WRITE\"))"; }

# The files of the pool in which any refresh token that the issuer ever gave this user stands in clear.
clear_copies() {
  requests .refresh_token | jq -r .refresh_token |
    in_pool grep -rlFf - $CREDENTIALS /home/token-manager /var/log/condor /var/spool/condor || true
}
