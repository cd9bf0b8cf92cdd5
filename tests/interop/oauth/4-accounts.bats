#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

start_job() {
  import steady
  ctl job add secret-job --provider steady --execute $READ --stage-out $WRITE
  ctl job phase secret-job execute
}

@test "a second account cannot see, use or change the first one's credentials and jobs" {
  start_job
  token=$(ctl job token secret-job)
  other() { as "$bob" tokenctl "$@"; }

  same "$(other status --json | jq -c '[.caller, .credentials, .jobs, .owners - [.owners[] | select(.owner == "'"$bob"'")]]')" "[\"$bob\",[],[],[]]"
  same "$(other audit --json | grep -c -e "$alice" -e secret-job)" 0
  refused 3 'no login at steady' other token steady
  refused 2 'there is no job' other job token secret-job
  refused 2 'there is no job' other job end secret-job
  same "$(other logout steady)" 'There was no login at steady.'
  for words in 'job show secret-job' 'job token secret-job' 'job phase secret-job stage-out' 'job end secret-job' \
    'job add 8 --provider steady' 'job list' status holds audit revoke; do
    # shellcheck disable=SC2086
    refused 4 "$bob may not" other $words --owner "$alice"
  done
  refused 4 "$bob may not" other job list --all
  refused 4 "$bob may not" other login steady --refresh-token-file - --owner "$alice" <<<bobs-token
  refused 2 'Permission denied' as "$bob" ls $SITE/home/tm-daemon/state

  same "$(job secret-job .phase) $(ctl job token secret-job)" "execute $token"
}

schedules() {
  import steady
  scheduler() { as "$1" tokenctl "${@:2}" --owner "$alice"; }
  scheduler "$1" job add 7 --provider steady --stage-in $READ --stage-out $WRITE
  scheduler "$1" job phase 7 stage-in

  same "$(claim sub "$(scheduler "$1" job token 7)")" "$alice"
  refused 4 'only that scheduler' ctl job phase 7 stage-out
  refused 4 'listed in operators' scheduler "$1" revoke
}

@test "a scheduler runs an owner's job, whose phase the owner then cannot change" {
  schedules tm-scheduler
}

@test "so does a member of a schedulers' group" {
  join_group "$bob" tm-schedulers
  schedules "$bob"
}

operates() {
  start_job
  same "$(as "$1" tokenctl status --json | jq -r ".credentials[] | select(.owner == \"$alice\") | .subject")" "$alice"
  refused 4 'may not' as "$1" tokenctl job token secret-job --owner "$alice"

  as "$1" tokenctl revoke --owner "$alice"
  same "$(requests '.endpoint == "revocation"' | jq .status)" 200
}

@test "an operator sees and revokes an owner's login, but gets no token" {
  operates tm-operator
}

@test "so does a member of an operators' group, until the membership ends" {
  join_group "$bob" tm-operators
  operates "$bob"

  edit_accounts /etc/group '/^tm-operators:/ s/[^:]*$//'
  refused 4 'may not' as "$bob" tokenctl job list --all
}

@test "an ordinary account and a scheduler may not reload the configuration, and an operator may" {
  reloads() { as tm-operator tokenctl audit --json | jq '[.[] | select(.action == "reload")] | length'; }
  before=$(reloads)

  refused 4 "$alice may not reload" ctl reload
  refused 4 'tm-scheduler may not reload' as tm-scheduler tokenctl reload
  same "$(reloads)" "$before"

  as tm-operator tokenctl reload
  same "$(reloads)" $((before + 1))
}

@test "root has no role that the configuration does not give" {
  start_job
  mkdir -p $SITE/home/root
  refused 4 'root may not' as root tokenctl job token secret-job --owner "$alice"
}

@test "a uid or a name that is given to someone else passes nothing on" {
  start_job
  uid=$(id -u "$alice")
  edit_accounts /etc/passwd "s/^$alice:/#&/"
  add_account "heir-of-$alice" "$uid"
  add_account "$alice"

  for account in "heir-of-$alice" "$alice"; do
    refused 3 'no login at steady' as "$account" tokenctl token steady
    refused 2 'there is no job' as "$account" tokenctl job token secret-job
  done
}
