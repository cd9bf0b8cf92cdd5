#!/usr/bin/env bats
# The .rpm's scripts against a real systemd, in order. The host is Debian, whose packages rpm cannot see, hence --nodeps.

# shellcheck source=site.sh
source "$BATS_TEST_DIRNAME/site.sh"

setup_file() { open_site; }
teardown_file() { close_site; }
teardown() { show_journal; }

# rpm only warns of a script that fails.
strict_rpm() {
  run -0 inside sh -c "rpm --nodeps $*"
  [[ $output != *failed* && $output != *error:* ]]
}

install_rpms() {
  cp "$1"/token-manager{,-client}-[0-9]*.rpm "$BOX/root/root/"
  strict_rpm --upgrade --force-debian '/root/*.rpm && rm /root/*.rpm'
}

@test "installing the .rpm makes the account and the key, and the main job runs" {
  install_rpms "$RELEASED"
  [[ $(inside stat -c '%U %a' /etc/token-manager/master.key) == 'token-manager 600' ]]
  inside systemctl enable --now token-manager
  add_provider
  import_login alice
  main_job alice first
}

@test "upgrading the .rpm restarts the service but not the socket, and keeps the configuration and the login" {
  socket() { inside systemctl show token-manager.socket --property InvocationID; }
  before=$(kept_files && socket) daemon=$(unit MainPID)
  install_rpms "$NEXT_RELEASE"
  [[ $(kept_files && socket) == "$before" ]]
  run ! unit_has MainPID "$daemon"
  main_job alice after-upgrade
}

@test "erasing the .rpm stops the daemon, and keeps the keys, the store and the configuration" {
  before=$(kept_files)
  strict_rpm --erase token-manager token-manager-client
  unit_has MainPID 0
  [[ $(kept_files) == "$before" && -z $(inside find /etc/systemd -name 'token-manager*') ]]
  inside grep -q '^\[providers.ligo]' "$CONFIG.rpmsave"
}
