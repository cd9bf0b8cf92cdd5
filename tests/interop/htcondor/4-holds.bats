#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# Until then, these jobs match no node.
WAIT='requirements = Go =?= true'
let_go() { in_pool condor_qedit -constraint true Go true; }

@test "a revocation holds the queued jobs with the login command, which releases them; nobody else's job or hold is touched" {
  log_in "$alice"
  log_in "$bob"
  describe_strict "$bob" "$WAIT"
  bobs=$(submit "$bob")
  describe_compatible "$alice" "$WAIT"
  compatible=$(submit "$alice" count=3)
  by_hand=$(submit "$alice")
  lookalike=$(submit "$alice")
  as "$alice" condor_hold "$by_hand" -reason 'my own reason'
  as "$alice" condor_hold "$lookalike" -reason 'Token Manager: x (by user condor)' -subcode 8477
  describe_strict "$alice" "$WAIT"
  script_for "$alice" <<<'echo STRAIN DATA >result'
  strict=$(submit "$alice" count=3)

  revoke_grants "$alice"
  eventually all_are $HELD "$compatible"
  eventually all_are $HELD "$strict"
  reason=$(ad "$strict.0" HoldReason)
  has "$reason" 'Token Manager: your login at ligo has lapsed'
  has "$(ad "$compatible.2" HoldReason)" 'run: tokenctl login ligo'
  all_are $IDLE "$bobs"

  # A release by hand mends nothing.
  as "$alice" condor_release "$strict.1"
  eventually prints "$HELD 2" ad "$strict.1" JobStatus NumHolds

  let_go
  completes "$bobs"
  same "$(in_pool condor_history "$bobs" -af 'NumHolds ?: 0') $(starts "$alice")" '0 0'
  on_terminal "$alice" "${reason#*run: }"
  completes "$compatible" 3
  completes "$strict" 3
  staged_out "$alice" "$strict.2"
  same "$(ad "$by_hand" JobStatus HoldReason)" "$HELD my own reason (by user $alice)"
  same "$(ad "$lookalike" JobStatus NumHolds)" "$HELD 1"
}

@test "a login that lapses just before stage-out, and is renewed within the grace time, costs no computation" {
  log_in "$alice"
  describe_strict "$alice"
  shut_gate "$alice"
  job=$(submit "$alice").0
  eventually prints 1 starts "$alice"

  revoke_grants "$alice"
  open_gate "$alice"
  eventually prints 'stage-out true' in_daemon "$alice" "$job" '"\(.phase) \(tostring | contains("has lapsed"))"'
  [[ ! -e $PEERS/data/out/$alice.$job ]]

  on_terminal "$alice" 'tokenctl login ligo'
  completes "$job"
  staged_out "$alice" "$job"
  same "$(starts "$alice") $(in_pool condor_history "$job" -af NumJobStarts 'NumHolds ?: 0')" '1 1 0'
}

@test "past the grace time a strict job is held and run again, and a compatible one runs on unless the operator says otherwise" {
  reconfigure_daemon 'hold_grace = "2s"'
  log_in "$alice"
  set_token_life 10 "$alice"
  shut_gate "$alice"
  describe_strict "$alice"
  script_for "$alice" <<<'echo STRAIN DATA >result'
  strict=$(submit "$alice")
  describe "$alice" 'use_oauth_services = ligo' "ligo_oauth_permissions = $READ"
  compatible=$(submit "$alice")
  eventually prints 2 starts "$alice"

  revoke_grants "$alice"
  eventually all_are $HELD "$strict"
  has "$(ad "$strict" HoldReason)" 'run: tokenctl login ligo'
  eventually prints true in_daemon "$alice" "$compatible.0" .held
  all_are $RUNNING "$compatible"

  reconfigure_pool 'TOKEN_MANAGER_HOLD_RUNNING = true'
  eventually all_are $HELD "$compatible"
  before=$(bridge_starts)
  reconfigure_pool
  eventually is_more_than "$before" bridge_starts
  reconfigure_daemon

  set_token_life 600 "$alice"
  open_gate "$alice"
  log_in "$alice"
  completes "$strict"
  completes "$compatible"
  staged_out "$alice" "$strict.0"
}

@test "5,000 jobs are held and released in a few calls, the reason follows its cause, and removed jobs end in the daemon" {
  log_in "$alice"
  describe_strict "$alice" "$WAIT" 'log ='
  cluster=$(submit "$alice" count=5000)
  eventually prints 5000 jobs_in_daemon "$alice"
  revoke_grants "$alice"
  eventually all_are $HELD "$cluster"
  (($(bridge_log | grep -c "Hold: .* of $alice's") <= 10))

  reasons() { ad "$cluster" HoldReason | sort -u | cut -d';' -f1; }
  as "$alice" tokenctl logout ligo --force
  eventually prints 'Token Manager: you have no login at ligo' reasons

  log_in "$alice"
  eventually all_are $IDLE "$cluster"
  as "$alice" condor_rm "$cluster"
  PATIENCE=660 eventually prints 0 jobs_in_daemon "$alice"
}

@test "a job that got past the storer with needs that make no sense is held with the reason" {
  describe "$alice" '+TokenManagerNeeds = "ligo | | |"' "$WAIT"
  script_for "$alice" </dev/null
  cluster=$(submit "$alice")
  eventually all_are $HELD "$cluster"
  has "$(ad "$cluster" HoldReason)" 'stage_in_token = ligo names no scope'
}

@test "jobs that each need a scope of their own are held in batches too" {
  log_in "$alice" "$READ/0"
  describe "$alice" 'use template : TokenManager' "execute_token = ligo $READ/\$(Process)" 'requirements = false'
  script_for "$alice" </dev/null
  cluster=$(submit "$alice" count=300)
  held() { ad "$cluster" JobStatus | grep -c $HELD; }
  eventually prints 299 held
  (($(ad "$cluster" HoldReason | sort -u | wc -l) < 100))
}
