#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# in_container LINE...: the job prints its token twice, further apart than a token lives, each with the time.
in_container() {
  log_in "$alice"
  set_token_life 12 "$alice"
  describe_strict "$alice" "$@"
  write "$alice" job.sh <<'END'
#!/bin/sh
[ ! -e /etc/debian_version ] && ! ls /lib*/*/libc.so.6 /usr/lib/*/libssl* 2>/dev/null || exit 1
echo "$(date +%s) $(cat "$BEARER_TOKEN_FILE")"
sleep 14
echo "$(date +%s) $(cat "$BEARER_TOKEN_FILE")"
tr a-z A-Z <frames >result
END
  job=$(submit "$alice").0
  completes "$job"
  staged_out "$alice" "$job"
  same "$(wc -l <"$home/out.$job")" 2
  while read -r time token; do
    same "$(jwt 1 "\"\(.scope) \(.exp > $time)\"" <<<"$token")" "$READ true"
  done <"$home/out.$job"
}

@test "the execute token stays fresh in an image with no glibc and no libssl, by +SingularityImage" {
  in_container '+SingularityImage = "/images/bare"'
}

@test "it does so by universe = container too" {
  in_container 'universe = container' 'container_image = /images/bare/' 'transfer_container = false'
}

@test "a node that cannot reach the listener sends the job back to the queue before it computes" {
  log_in "$alice"
  describe_strict "$alice" 'transfer_input_files =' 'stage_in_token ='
  script_for "$alice" <<<'echo STRAIN DATA >result'
  reconfigure_pool 'TOKEN_MANAGER_NODE_PATIENCE = 2'
  cut_off_node

  cluster=$(submit "$alice")
  eventually is_more_than 1 ad "$cluster" 'NumShadowStarts ?: 0'
  has "$(<"$home/job.log")" "cannot reach tokenmanagerd at submit.pool.test:$TICKET_PORT"
  same "$(starts "$alice")" 0

  restore_settings
  completes "$cluster"
  staged_out "$alice" "$cluster.0"
}

# gets_no_token [LINE]...: the job's first run is not given its execute token, as the bridge is frozen.
gets_no_token() {
  log_in "$alice"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ" 'requirements = Go =?= true' \
    'job_lease_duration = 20' "$@"
  script_for "$alice" <<<'echo STRAIN DATA >result'
  reconfigure_pool 'TOKEN_MANAGER_NODE_PATIENCE = 2'
  reconfigure_daemon 'hold_grace = "2s"'
  cluster=$(submit "$alice")
  eventually prints queued in_daemon "$alice" "$cluster.0" .phase

  bridge=$(in_pool cat $CREDENTIALS/pid)
  in_pool kill -STOP "$bridge"
  as "$alice" condor_qedit "$cluster" Go true
  eventually is_more_than 1 ad "$cluster" 'NumShadowStarts ?: 0' || { in_pool kill -CONT "$bridge" && false; }
  started=$(starts "$alice")
  in_pool kill -CONT "$bridge"
  restore_settings
  same "$started" 0
  completes "$cluster"
  same "$(starts "$alice")" 1

  # Nothing that renews tokens outlives its run.
  eventually prints '' on node pgrep -f 'program renew'
}

@test "a job that is not given its execute token does not run, goes back to the queue, and runs once it is" {
  gets_no_token
}

@test "it does so from a container too" {
  gets_no_token '+SingularityImage = "/images/bare"'
}

@test "it does so also if it names output, which is then missing" {
  gets_no_token "stage_out_token = ligo $WRITE for $STORAGE" 'transfer_output_files = result' \
    "transfer_output_remaps = \"result = $URL/out/$alice.once\""
  staged_out "$alice" once
}

@test "a job that no node can match says so, and a change of the setting reaches it in the queue" {
  log_in "$alice"
  describe_strict "$alice"
  before=$(bridge_starts)
  reconfigure_pool 'TOKEN_MANAGER_NODE_REQUIREMENTS = TARGET.Arch == "other"'
  eventually is_more_than "$before" bridge_starts
  eventually says 'none meets TOKEN_MANAGER_NODE_REQUIREMENTS' as "$alice" condor_submit -dry-run /dev/null job.sub
  cluster=$(submit "$alice")
  eventually says 'no node of this pool can run a strict job' as "$alice" tokenctl status
  same "$(ad "$cluster" JobStatus NumJobStarts)" "$IDLE 0"

  reconfigure_pool
  completes "$cluster"
}

@test "a node that forbids jobs' plugins is not matched; once it has ours installed, a job brings nothing" {
  log_in "$alice"
  describe_strict "$alice"
  # Version 23 has no such setting, and its starter heeds the attribute no more than it advertises it.
  forbid=('STARTER_DISABLE_USER_SUPPLIED_TRANSFER_PLUGINS = true')
  (($(condor_major) > 23)) || forbid=('HasDisableUserTransferPlugins = true' 'STARTD_ATTRS = HasDisableUserTransferPlugins')
  restart_node "${forbid[@]}"
  cluster=$(submit "$alice")
  eventually says 'forbid the plugins that jobs bring' as "$alice" tokenctl status
  same "$(ad "$cluster" JobStatus 'NumShadowStarts ?: 0')" "$IDLE 0"

  put_on node 755 /opt/installed/tokenmanager-htcondor <"$(pool_path /usr/bin/tokenmanager-htcondor)"
  # shellcheck disable=SC2016
  restart_node "${forbid[@]}" 'FILETRANSFER_PLUGINS = $(FILETRANSFER_PLUGINS), /opt/installed/tokenmanager-htcondor' \
    'TokenManagerProgram = "/opt/installed/tokenmanager-htcondor"' 'STARTD_ATTRS = $(STARTD_ATTRS) TokenManagerProgram'
  completes "$cluster"
  staged_out "$alice" "$cluster.0"
  (($(in_pool condor_history "$cluster" -af 'int(BytesRecvd)') < 10000))
  on node rm -r /opt/installed
}

@test "a job that cannot start on its node is held after a few tries, with the cause" {
  log_in "$alice"
  describe_strict "$alice"
  # The node says that it has the program, and has not.
  # shellcheck disable=SC2016
  restart_node 'TokenManagerProgram = "/opt/missing"' 'STARTD_ATTRS = $(STARTD_ATTRS) TokenManagerProgram'
  cluster=$(submit "$alice")
  eventually all_are $HELD "$cluster"
  [[ $(ad "$cluster" HoldReason) =~ keeps\ failing\ to\ start|plugin ]]
  (($(ad "$cluster" NumShadowStarts) <= 6))

  restart_node
  as "$alice" condor_release "$cluster"
  completes "$cluster"
}

@test "a node reaches the daemon through its proxy, and the storage directly where the proxy forbids that" {
  log_in "$alice"
  set_token_life 10 "$alice"
  printf '%s\n' 'Port 3128' "ConnectPort $TICKET_PORT" 'PidFile "/run/tinyproxy.pid"' 'LogFile "/run/tinyproxy.log"' |
    put_on data 644 /etc/tinyproxy.conf
  on data tinyproxy -c /etc/tinyproxy.conf </dev/null &>/dev/null
  cut_off_node
  restart_node 'STARTD_ENVIRONMENT = "HTTPS_PROXY=http://data.pool.test:3128"' 'JOB_INHERITS_STARTER_ENVIRONMENT = false'
  describe_strict "$alice"
  # shellcheck disable=SC2016
  script_for "$alice" <<<'sleep 12; status "$(cat "$BEARER_TOKEN_FILE")" /in/frames; tr a-z A-Z <frames >result'
  job=$(submit "$alice").0
  completes "$job"
  staged_out "$alice" "$job"
  same "$(<"$home/out.$job") $(starts "$alice")" '200 1'
  has "$(on data cat /run/tinyproxy.log)" "CONNECT ${STORAGE#https://}"
  kill_on data /run/tinyproxy.pid
}
