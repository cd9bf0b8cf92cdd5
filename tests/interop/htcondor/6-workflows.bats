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
  as "$alice" condor_submit_dag flow.dag
  PATIENCE=1200 eventually grep -qs 'EXITING WITH STATUS' "$home/flow.dag.dagman.out"
  has "$(tail -n 1 "$home/flow.dag.dagman.out")" 'EXITING WITH STATUS 0'
  same "$(results) $(starts "$alice")" '100 101'
  # They shared their tokens.
  (($(write_requests | wc -l) < 10))
  eventually prints 0 jobs_in_daemon "$alice"
}

@test "under DAGMan a missing login fails the node, with the login command" {
  describe_strict "$alice"
  write "$alice" flow.dag <<<'JOB only job.sub'
  as "$alice" env _CONDOR_DAGMAN_MAX_SUBMIT_ATTEMPTS=1 condor_submit_dag flow.dag
  eventually grep -qs 'EXITING WITH STATUS 1' "$home/flow.dag.dagman.out"
  has "$(<"$home/flow.dag.lib.err")" 'run: tokenctl login ligo --scope'
}
