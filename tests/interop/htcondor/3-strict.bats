#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

@test "a strict job stages in, outlives its first token, is refused a write token while it runs, and stages out" {
  set_token_life 15 "$alice"
  describe_strict "$alice"
  script_for "$alice" <<END
command -v tokenmanager-htcondor tokenctl
echo "\${_CONDOR_CREDS-no-creds}"
first=\$(cat "\$BEARER_TOKEN_FILE")

# It has the plugin and the ticket, so it can ask for its stage-out token.
tr a-z A-Z <frames >result
{ cat "\$_CONDOR_JOB_AD"; echo 'TokenManagerPatience = 1'; echo 'TokenManagerHoldGrace = 1'; } >hasty.ad
echo '[ Url = "$URL/out/$alice.early"; LocalFileName = "result" ]' >early.in
_CONDOR_JOB_AD=hasty.ad ./tokenmanager-htcondor -infile early.in -outfile /signals/$alice/early.out -upload

sleep 16
status "\$first" /in/frames
status "\$(cat "\$BEARER_TOKEN_FILE")" /in/frames
status "\$(cat "\$BEARER_TOKEN_FILE")" /out/$alice.during result
touch /signals/$alice/computed
until [ -e /signals/$alice/checked ]; do sleep 0.2; done
END
  on_terminal "$alice" 'condor_submit -terse job.sub >submitted'
  cluster=$(cut -d. -f1 "$home/submitted")
  eventually test -e "$signals/computed"
  has "$(<"$signals/early.out")" 'is in execute, so it cannot have a token for stage-out'
  has "$(as "$alice" tokenctl audit --json | jq -c . | grep refusal)" 'cannot have a token for stage-out'
  same "$(write_requests)" ''
  same "$(in_pool condor_q "$cluster" -long | grep -c tmt1:)" 0
  same "$(ad "$cluster" Cmd)" "/home/$alice/job.sh"

  touch "$signals/checked"
  completes "$cluster"
  same "$(xargs <"$home/out.$cluster.0")" 'no-creds 403 200 403'
  staged_out "$alice" "$cluster.0"
  [[ -n $(write_requests) && ! -e $PEERS/data/out/$alice.early ]]
  eventually prints 0 jobs_in_daemon "$alice"
  (($(in_pool condor_history "$cluster" -af ImageSize) < 1000000))
  (($(in_pool condor_history "$cluster" -af 'int(BytesRecvd)') < 4800000))
  same "$(in_pool cat /var/log/condor/{Shadow,Sched,Event,TokenManager}Log /var/spool/condor/history | grep -c tmt1:)" 0
}

@test "the job's arguments, exit code and signal are its own, and no token or program comes home with its output" {
  log_in "$alice"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ" \
    "arguments = \"-infile 'two words' \"\"q\"\" é \$(how) back\\\""
  write "$alice" job.sh <<'END'
#!/bin/sh
printf '[%s]' "$@" | tee result
[ "$5" = exit ] && exit 75 || kill -USR1 $$
END
  as "$alice" chmod 644 job.sh
  exits=$(submit "$alice" how=exit)
  dies=$(submit "$alice" how=die)
  eventually prints 1 finished "$exits"
  eventually prints 1 finished "$dies"
  same "$(<"$home/out.$exits.0")" '[-infile][two words]["q"][é][exit][back\]'
  same "$(in_pool condor_history "$exits" -af ExitCode) $(in_pool condor_history "$dies" -af ExitSignal)" '75 10'
  same "$(as "$alice" ls -A | grep -vE '^(\.bash|\.condor$|\.profile|out\.|err\.|job\.)')" result
}

@test "an installed executable, old-style arguments, an output destination and a large file work too" {
  log_in "$alice"
  head -c 300M /dev/urandom >"$PEERS/data/in/large"
  describe "$alice" 'use template : TokenManager' "stage_in_token = ligo $READ" "stage_out_token = ligo $WRITE" \
    'executable = /bin/mv' 'transfer_executable = false' 'arguments = large moved' 'request_disk = 400M' \
    "transfer_input_files = $URL/in/large" "output_destination = $URL/out/$alice"
  cluster=$(submit "$alice")
  completes "$cluster"
  cmp "$PEERS/data/in/large" "$PEERS/data/out/$alice/moved"
  rm "$PEERS/data/in/large" "$PEERS/data/out/$alice/moved"
}

@test "submission refuses, with the reason, what strict mode cannot serve" {
  log_in "$alice" $READ
  refused_with() {
    describe_strict "$alice" "stage_out_token = ligo $READ" "${@:2}"
    refused "$1" submit "$alice"
  }
  refused_with 'only output to an https+token:// URL' 'transfer_output_remaps = "result = osdf:///ospool/result"'
  refused_with 'transfer on eviction' 'when_to_transfer_output = ON_EXIT_OR_EVICT'
  refused_with 'may edit its own ad' '+WantRemoteUpdates = true'
  refused_with 'only the vanilla universe' 'universe = local'
  refused_with 'HookKeyword of its own' '+HookKeyword = "MINE"'
  refused_with 'last for the whole job' 'use_oauth_services = ligo'
  refused_with 'must start with the provider' "stage_in_token = $READ"
  refused_with 'run: tokenctl login ligo' "stage_out_token = ligo $WRITE"
  reconfigure_pool 'TOKEN_MANAGER_CHECKPOINTS = false'
  eventually says false in_pool condor_config_val -schedd TOKEN_MANAGER_CHECKPOINTS
  refused_with 'a checkpoint upload looks like stage-out' 'checkpoint_exit_code = 85'
  same "$(ad "$alice" ClusterId)" ''
}

@test "a later submission leaves the needs of queued jobs alone, and a token goes to no server outside its audience" {
  log_in "$alice"
  describe_strict "$alice"
  first=$(submit "$alice" hold=true)
  describe_strict "$alice" "stage_out_token = ligo $READ" "transfer_input_files = https+token://data.pool.test:19094/in/frames"
  second=$(submit "$alice")
  eventually all_are $HELD "$second"
  has "$(ad "$second" HoldReason)" 'no token was sent to data.pool.test:19094'

  as "$alice" condor_release "$first"
  completes "$first"
  staged_out "$alice" "$first.0"
}

@test "an owner who edits the ad or runs the hook by hand ends no run, moves no phase, and gets nothing of another's" {
  log_in "$alice"
  describe_strict "$alice"
  shut_gate "$alice"
  job=$(submit "$alice").0
  eventually prints 1 starts "$alice"

  hook() { in_pool condor_q "$job" -long | sed "$2" | as "$1" tokenmanager-htcondor hook /run/token-manager/api.sock /bin/x 1; }
  for run in $(seq 10); do has "$(hook "$alice" "s/^NumShadowStarts = .*/NumShadowStarts = ${run}1/")" tmt1:; done
  for _ in $(seq 10); do hook "$alice" '' >/dev/null; done
  for attribute in TokenManagerNeeds JobCurrentStartDate NumShadowStarts ShadowBday Owner; do
    refused 'No attributes were set' as "$alice" condor_qedit "$job" "$attribute" 7
  done
  as "$alice" condor_qedit "$job" TransferringOutput true
  as "$alice" condor_qedit "$job" OAuthServicesNeeded '""'
  as "$alice" condor_qedit "$job" JobStatus $IDLE

  # The hook waits 45 s for a job that is not there, in which the bridge also looks at every run.
  has "$(hook "$bob" '')" "there is no job condor:$job"
  same "$(in_daemon "$alice" "$job" '"\(.phase) \(.run)"') $(write_requests)" 'execute 1 '

  as "$alice" condor_qedit "$job" JobStatus $RUNNING
  open_gate "$alice"
  completes "$job"
  staged_out "$alice" "$job"
  same "$(starts "$alice")" 1
}

@test "the job keeps its environment, but for BEARER_TOKEN_FILE" {
  log_in "$alice"
  describe "$alice" "execute_token = ligo $READ" "environment = \"WORDS='two words' cause=mine BEARER_TOKEN_FILE=/mine\""
  # shellcheck disable=SC2016
  script_for "$alice" <<<'echo "$WORDS $cause"; cd /; status "$(cat "$BEARER_TOKEN_FILE")" /in/frames'
  cluster=$(submit "$alice")
  completes "$cluster"
  same "$(xargs <"$home/out.$cluster.0")" 'two words mine 200'
}

@test "a job that takes checkpoints returns to execute after each, and its token stays fresh" {
  log_in "$alice"
  set_token_life 10 "$alice"
  describe_strict "$alice" 'checkpoint_exit_code = 85' 'transfer_checkpoint_files = steps'
  script_for "$alice" <<END
echo step >>steps
[ "\$(wc -l <steps)" -gt 2 ] || exit 85
sleep 12
status "\$(cat "\$BEARER_TOKEN_FILE")" /in/frames
touch /signals/$alice/computed
until [ -e /signals/$alice/checked ]; do sleep 0.2; done
tr a-z A-Z <frames >result
END
  job=$(submit "$alice").0
  eventually test -e "$signals/computed"
  same "$(in_daemon "$alice" "$job" '"\(.phase) \(.run)"') $(starts "$alice")" 'execute 1 3'
  touch "$signals/checked"
  completes "$job"
  same "$(<"$home/out.$job")" 200
  staged_out "$alice" "$job"
}

@test "with token_isolation = job, each run has a token of its own" {
  log_in "$alice"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ" 'token_isolation = job'
  # shellcheck disable=SC2016
  script_for "$alice" <<<'sha256sum <"$BEARER_TOKEN_FILE"'
  completes "$(submit "$alice" count=2)" 2
  same "$(sort -u "$home"/out.* | wc -l)" 2
}
