#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

results() { cat "$PEERS/data/out/$alice".* | grep -c 'STRAIN DATA'; }

@test "late materialization: each job gets the needs that were written for it" {
  log_in "$alice" "$READ $(printf "$WRITE/$alice/%s " 0 1 2 3 4 5)"
  describe_strict "$alice" 'max_materialize = 2' "stage_out_token = ligo $WRITE/$alice/\$(Process)" \
    "transfer_output_remaps = \"result = $URL/out/$alice/\$(Process)/result\""
  cluster=$(submit "$alice" count=6)
  completes "$cluster" 6
  same "$(cat "$PEERS/data/out/$alice"/*/result | grep -c 'STRAIN DATA') $(starts "$alice")" '6 6'
  same "$(in_pool condor_history "$cluster" -af 'JobMaterializeLimit' | sort -u)" 2
}

@test "a DAGMan workflow of 100 strict jobs and a compatible one" {
  log_in "$alice"
  describe_compatible "$alice"
  as "$alice" mv job.sub last.sub
  describe_strict "$alice"
  script_for "$alice" <<<'[ ! -e frames ] || tr a-z A-Z <frames >result'
  {
    printf 'JOB n%s job.sub\n' $(seq 100)
    echo 'JOB last last.sub'
    echo "PARENT n1 CHILD $(printf 'n%s ' $(seq 2 100))"
    echo "PARENT $(printf 'n%s ' $(seq 2 100)) CHILD last"
  } | write "$alice" flow.dag
  run_dag "$alice"
  PATIENCE=1200 dag_succeeds
  same "$(results) $(starts "$alice")" '100 101'
  # They shared their tokens.
  (($(write_requests | wc -l) < 10))
  eventually prints 0 jobs_in_daemon "$alice"
}

# in_python USER CODE: with HTCondor's bindings as htcondor, and a job's plain lines as the dict plain.
in_python() {
  as "$1" python3 -c "
import htcondor2 as htcondor
plain = {'executable': 'job.sh', 'output': 'out.\$(Cluster).0', 'error': 'err', 'log': 'job.log', 'request_memory': '128'}
$2" </dev/null
}

@test "from a Python dict, with no template and no issue_credentials(), a strict job is held until the login, and then runs" {
  describe_strict "$alice"
  job="plain |= {'transfer_input_files': '$URL/in/frames', 'transfer_output_files': 'result',
    'transfer_output_remaps': '\"result = $URL/out/$alice.\$(Process)\"'}
needs = {'stage_in_token': 'ligo $READ for $STORAGE', 'stage_out_token': 'ligo $WRITE/$alice.\$(Process) for $STORAGE'}
def submit(lines): print(htcondor.Schedd().submit(htcondor.Submit(plain | lines), count=2).cluster())"
  refused 'no stage_in_token or stage_out_token has reached' in_python "$alice" "$job"$'\nsubmit({})'

  # Version 23's bindings drop the commands that a schedd adds.
  (($(condor_major) > 23)) || job+=$'\nneeds = {f"MY.{key}": f\'"{value}"\' for key, value in needs.items()}'
  cluster=$(in_python "$alice" "$job"$'\nsubmit(needs)')
  eventually all_are $HELD "$cluster"
  has "$(ad "$cluster.0" HoldReason)" 'run: tokenctl login ligo'
  log_in "$alice" "$READ $WRITE/$alice.0 $WRITE/$alice.1"
  completes "$cluster" 2
  staged_out "$alice" 1
}

@test "from Python, a compatible job that never asked for its token is held with what to do, and resumes when it has" {
  log_in "$alice"
  describe_compatible "$alice"
  job="job = htcondor.Submit(plain | {'use_oauth_services': 'ligo', 'ligo_oauth_permissions_new': '$READ'})"
  cluster=$(in_python "$alice" "$job; print(htcondor.Schedd().submit(job).cluster())")
  eventually says 'call issue_credentials()' ad "$cluster" HoldReason
  in_python "$alice" "$job; job.issue_credentials()"
  completes "$cluster"
}

@test "from text in Python, the template works with issue_credentials() and without" {
  log_in "$alice"
  describe_strict "$alice"
  for call in 'job.issue_credentials()' pass; do
    cluster=$(in_python "$alice" "job = htcondor.Submit(open('job.sub').read()); $call; print(htcondor.Schedd().submit(job).cluster())")
    completes "$cluster"
    staged_out "$alice" "$cluster.0"
  done
}

@test "plain lines with no template work with queue from and late materialization, and each job gets its own needs" {
  log_in "$alice" "$READ $(printf "$WRITE/$alice/%s " a b c)"
  describe_strict "$alice" 'max_materialize = 1' "stage_out_token = ligo $WRITE/$alice/\$(name)" \
    "transfer_output_remaps = \"result = $URL/out/$alice/\$(name)/result\""
  write "$alice" names < <(printf '%s\n' a b c)
  as "$alice" sed -i '/^use template/d; s/^queue.*/queue name from names/' job.sub
  completes "$(submit "$alice")" 3
  same "$(cat "$PEERS/data/out/$alice"/*/result | grep -c 'STRAIN DATA')" 3
}

@test "jobs as Pegasus writes them run without an I/O proxy, and their periodic_remove spares a wait for a login" {
  pegasus=('+WantIOProxy = True' 'periodic_release = False' 'requirements = Go =?= true'
    'periodic_remove = (JobStatus == 5) && ((CurrentTime - EnteredCurrentStatus) > 2)')
  log_in "$alice"
  describe_compatible "$alice" "${pegasus[@]}"
  compatible=$(submit "$alice")
  describe_strict "$alice" "${pegasus[@]}"
  as "$alice" sed -i '/^use template/d' job.sub
  # shellcheck disable=SC2016
  script_for "$alice" <<<'[ ! -e frames ] || { grep -q "^WantIOProxy = false" "$_CONDOR_JOB_AD" && tr a-z A-Z <frames >result; }'
  strict=$(submit "$alice")
  revoke_grants "$alice"
  eventually all_are $HELD "$compatible"
  eventually all_are $HELD "$strict"

  # The same line does remove a job that its owner holds later.
  by_hand=$(submit "$alice" hold=true)
  eventually prints 1 finished "$by_hand"
  same "$(ad "$compatible" JobStatus) $(ad "$strict" JobStatus)" "$HELD $HELD"
  in_pool condor_qedit -constraint true Go true
  log_in "$alice"
  completes "$compatible"
  completes "$strict"
  staged_out "$alice" "$strict.0"
}

# from_afar USER COMMAND...: on the node, as a host with plain HTCondor from which that user submits.
from_afar() {
  on node id "$1" &>/dev/null || on node useradd --create-home "$1"
  in_pool condor_token_create -identity "$1@submit.pool.test" | put_on node 600 "/home/$1/.condor/tokens.d/submit"
  tar -C "$home" -c job.sh job.sub | on node tar -C "/home/$1" -x
  on node chown -R "$1:" "/home/$1"
  on node setpriv --reuid "$1" --regid "$1" --init-groups env -C "/home/$1" "HOME=/home/$1" "${@:2}" </dev/null
}

@test "a strict job that is submitted from another host is held with the login command, and runs where there is a login" {
  describe_strict "$alice" 'leave_in_queue = false'
  as "$alice" sed -i '/^use template/d' job.sub
  job=$(from_afar "$alice" condor_submit -terse -remote submit.pool.test job.sub | cut -d' ' -f1)
  eventually says 'run: tokenctl login ligo' ad "$job" HoldReason
  log_in "$alice"
  completes "$job"
  staged_out "$alice" "$job"
}
