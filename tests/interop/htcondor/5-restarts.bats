#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# Leaves a strict job executing, with its id in $job.
start_job() {
  log_in "$alice"
  describe_strict "$alice"
  shut_gate "$alice"
  job=$(submit "$alice").0
  eventually prints 1 starts "$alice"
}

stages_out_from_its_first_run() {
  completes "$job"
  staged_out "$alice" "$job"
  same "$(starts "$alice") $(in_pool condor_history "$job" -af 'NumHolds ?: 0')" '1 0'
}

stop_bridge() {
  in_pool condor_off -daemon CREDMON_OAUTH
  eventually in_pool test ! -e $CREDENTIALS/pid
}

@test "a strict job stages out after kill -9 of the bridge" {
  start_job
  before=$(bridge_starts)
  kill_on submit $CREDENTIALS/pid
  eventually is_more_than "$before" bridge_starts
  same "$(write_requests)" ''
  open_gate "$alice"
  stages_out_from_its_first_run
}

@test "the bridge catches up with a stage-out, a lapse and a removal that came while it was down" {
  start_job
  log_in "$bob"
  describe_strict "$bob" 'requirements = false'
  held=$(submit "$bob")
  removed=$(submit "$bob")
  eventually prints 2 jobs_in_daemon "$bob"

  stop_bridge
  revoke_grants "$bob"
  as "$bob" condor_rm "$removed"
  open_gate "$alice"
  eventually prints true ad "$job" TransferringOutput
  same "$(write_requests)" ''
  in_pool condor_on -daemon CREDMON_OAUTH

  stages_out_from_its_first_run
  eventually all_are $HELD "$held"
  eventually prints 1 jobs_in_daemon "$bob"

  # It still knows the hold for its own after one more restart.
  stop_bridge
  log_in "$bob"
  in_pool condor_on -daemon CREDMON_OAUTH
  eventually all_are $IDLE "$held"
}

@test "a run whose input arrived while the bridge was down gets its execute token once it is back" {
  log_in "$alice"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ" 'requirements = Go =?= true'
  script_for "$alice" </dev/null
  queued=$(submit "$alice").0
  eventually prints queued in_daemon "$alice" "$queued" .phase
  stop_bridge
  as "$alice" condor_qedit "$queued" Go true
  eventually says 'Finished transferring input files' cat "$home/job.log"
  in_pool condor_on -daemon CREDMON_OAUTH
  completes "$queued"
  same "$(in_pool condor_history "$queued" -af NumShadowStarts)" 1
}

@test "a strict job stages out after kill -9 of the daemon, though it ended while the daemon was down" {
  start_job
  kill_daemon
  open_gate "$alice"
  eventually prints true ad "$job" TransferringOutput
  start_daemon
  stages_out_from_its_first_run
}

@test "a strict job stages out after two restarts of the schedd, and gets no write token before" {
  start_job
  reconnects() { grep -c 'Job reconnected' "$home/job.log" || true; }
  for round in 0 1; do
    in_pool condor_restart -fast -daemon schedd
    eventually is_more_than $round reconnects
  done
  eventually prints 'execute 1' in_daemon "$alice" "$job" '"\(.phase) \(.run)"'
  same "$(write_requests)" ''
  open_gate "$alice"
  stages_out_from_its_first_run
}

@test "an evicted job runs again with a new ticket, and the old one is dead" {
  start_job
  on node find /var/lib/condor/execute -name .job.ad -exec grep -l "$alice" {} + | head -n 1 | (read -r file && on node cat "$file") |
    write "$alice" first.ad
  as "$alice" condor_vacate_job "$job"
  eventually prints 2 starts "$alice"

  echo 'TokenManagerPatience = 1' >>"$home/first.ad"
  write "$alice" old.in <<<"[ Url = \"$URL/in/frames\"; LocalFileName = \"stolen\" ]"
  refused '' as "$alice" env _CONDOR_JOB_AD=first.ad tokenmanager-htcondor -infile old.in -outfile old.out
  has "$(<"$home/old.out")" 'run has finished'
  same "$(in_daemon "$alice" "$job" .run) $(write_requests)" '2 '

  open_gate "$alice"
  completes "$job"
  staged_out "$alice" "$job"
}

@test "jobs go through all their phases while the event log rotates under the bridge" {
  log_in "$alice"
  reconfigure_pool 'EVENT_LOG_MAX_SIZE = 2000'
  reconciliations() { bridge_log | grep -c Reconciled; }
  before=$(reconciliations)
  describe_strict "$alice"
  cluster=$(submit "$alice" count=6)
  completes "$cluster" 6
  reconfigure_pool
  is_more_than $((before + 1)) reconciliations
  same "$(starts "$alice") $(cat "$PEERS/data/out/$alice".* | grep -c 'STRAIN DATA')" '6 6'
  eventually prints 0 jobs_in_daemon "$alice"
}
