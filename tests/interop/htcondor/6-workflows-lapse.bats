#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

# describe_flow PROVIDER READ-SCOPES WRITE-SCOPE INPUT: first, then strict and compatible side by side, then last. Each passes a
# file on by XRootD.
describe_flow() {
  local provider=$1 read=$2 write=$3 out=${3#*:}/$alice
  write "$alice" job.sh <<END
#!/bin/sh
echo \$1 >>/signals/$alice/starts
while [ -e /signals/$alice/gate ]; do sleep 0.2; done
{ cat "\$2"; echo "\$1"; } >result
END
  # strict_node NAME INPUT [LINE]...
  strict_node() {
    describe "$alice" 'use template : TokenManager' "stage_in_token = $provider $read for $STORAGE" \
      "stage_out_token = $provider $write for $STORAGE" "arguments = $1 ${2##*/}" "transfer_input_files = $URL$2" \
      'transfer_output_files = result' "transfer_output_remaps = \"result = $URL$out.$1\"" "${@:3}"
    as "$alice" mv job.sub "$1.sub"
  }
  strict_node first "$4"
  strict_node strict "$out.first"
  strict_node last "$out.compatible" 'requirements = Go =?= true'
  describe "$alice" "use_oauth_services = $1" "$1_oauth_permissions = $2 $3" "$1_oauth_resource = $STORAGE" \
    "arguments = compatible $alice.first" "transfer_input_files = $1+$STORAGE$out.first" 'transfer_output_files = result' \
    "transfer_output_remaps = \"result = $1+$STORAGE$out.compatible\""
  as "$alice" mv job.sub compatible.sub
  {
    printf 'JOB %s %s.sub\n' first{,} strict{,} compatible{,} last{,}
    # The login is revoked while this waits, so the next two nodes are submitted during the lapse.
    echo 'SCRIPT POST first /bin/sh pause.sh'
    echo 'PARENT first CHILD strict compatible'
    echo 'PARENT strict compatible CHILD last'
  } | write "$alice" flow.dag
  write "$alice" pause.sh <<<'touch paused; until [ -e go-on ]; do sleep 0.2; done'
}

held_nodes() { in_pool condor_q -allusers -constraint 'JobStatus == 5 && HoldReasonSubCode == 8477' -af DAGNodeName | sort | xargs; }

# log_in_by COMMAND: runs it on a terminal, and records what that showed.
log_in_by() {
  on_terminal "$alice" "$1"
  { echo "$alice\$ $1" && tr -d '\r' <"$BATS_TEST_TMPDIR/terminal.log" | grep '[a-z]'; } | record
}

# outlives_lapse PROVIDER UNUSED-SCOPE REVOKE-COMMAND...: runs the flow until its last node waits in the queue.
outlives_lapse() {
  show "$alice" 'condor_submit_dag flow.dag | grep submitted'
  eventually test -e "$home/paused"
  "${@:3}"
  # The daemon learns of it at its next request, so one is made for a token that it has not cached.
  refused 'has lapsed' as "$alice" tokenctl token "$1" --scope "$2"
  echo "(the node first has ended, and the issuer revokes the login of $alice)" | record
  as "$alice" touch go-on
  eventually prints 'compatible strict' held_nodes
  show "$alice" 'condor_q -hold -af DAGNodeName HoldReason'
  reason=$(in_pool condor_q -allusers -constraint 'DAGNodeName == "strict"' -af HoldReason)
  log_in_by "${reason#*run: }"
  eventually says last in_pool condor_q -allusers -af DAGNodeName
}

# finishes FILE: the last node's output, on the data server.
finishes() {
  as "$alice" condor_qedit -constraint 'DAGNodeName == "last"' Go true
  dag_succeeds
  show "$alice" 'tail -n 1 flow.dag.dagman.out'
  show "$alice" "condor_history $alice -af DAGNodeName NumJobStarts ExitCode LastRemoteHost | grep @"
  echo "$1 on the data server: $(xargs <"$PEERS/data$1")" | record
  same "$(xargs <"$PEERS/data$1")" 'strain data first compatible last'
  same "$(xargs <"$PEERS/data${1%last}strict")" 'strain data first strict'
  same "$(sort "$signals/starts" | xargs)" 'compatible first last strict'
}

@test "a DAG of strict and compatible nodes outlives a revoked login, and finishes after the printed remedy is pasted" {
  describe_flow ligo "$READ storage.read:/out" $WRITE /in/frames
  log_in_by 'condor_submit -dry-run /dev/null first.sub'
  outlives_lapse ligo $READ revoke_grants "$alice"
  finishes "/out/$alice.last"
}

approve_at_fermilab() { stand_in fermilab approve "user=$1" "code=$2"; }

# at_fermilab JQ-CONDITION: how many of alice's refreshes meet it.
at_fermilab() {
  stand_in fermilab requests | jq -s "map(select(.user == \"$alice\" and .grant_type == \"refresh_token\" and ($1))) | length"
}

@test "the same DAG runs at the stand-in for Fermilab's issuer, with a node that queues past several probes" {
  reconfigure_daemon '' '[providers.fermilab]' 'preset = "cilogon"' "issuer = \"$(stand_in_address fermilab)\"" \
    'client_id = "tm"' 'client_secret_file = "ligo.secret"' 'ca_file = "ca.pem"' 'probe_interval = "3s"'
  APPROVE=approve_at_fermilab
  describe_flow fermilab storage.read:/dune "storage.create:/dune/scratch/users/$alice" /dune/frames
  log_in_by 'tokenctl login fermilab --scope wlcg.capabilityset:/duneana'
  outlives_lapse fermilab compute.read stand_in fermilab revoke "user=$alice"

  answered=$(at_fermilab '.error == null') refused=$(at_fermilab '.error != null')
  eventually is_more_than $((answered + 3)) at_fermilab '.error == null'
  echo "(while the node last is queued, the issuer answers $(($(at_fermilab '.error == null') - answered)) more refreshes)" | record
  show "$alice" 'condor_q -constraint "DAGNodeName =!= undefined" -af DAGNodeName JobStatus "NumHolds ?: 0"'
  same "$(at_fermilab '.error != null') $(held_nodes)" "$refused "
  finishes "/dune/scratch/users/$alice/$alice.last"
}

@test "under DAGMan, with no login at all, the first node is held with the login command" {
  describe_compatible "$alice"
  write "$alice" flow.dag <<<'JOB only job.sub'
  run_dag "$alice"
  eventually prints only held_nodes
  reason=$(in_pool condor_q -allusers -hold -af HoldReason)
  on_terminal "$alice" "${reason#*run: }"
  dag_succeeds
}
