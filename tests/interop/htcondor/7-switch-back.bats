#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

@test "after switching back as the manual says, the stock credmon runs and sends users to its web page" {
  switch_over
  log_in "$alice"
  describe_compatible "$alice"
  completes "$(submit "$alice")"

  in_pool rm /etc/condor/config.d/99-token-manager.conf
  restart_pool
  in_pool find $CREDENTIALS -mindepth 2 -type f '(' -name '*.top' -o -name '*.use' ')' -delete
  credmon() { in_pool sh -c "ps -o args= -p \"\$(cat $CREDENTIALS/pid)\"" 2>/dev/null | grep -o condor_credmon_oauth; }
  eventually prints condor_credmon_oauth credmon
  has "$(as "$alice" condor_submit job.sub 2>&1)" /key/
}
