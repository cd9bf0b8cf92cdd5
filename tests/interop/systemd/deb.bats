#!/usr/bin/env bats
# The life of the .deb on one host, in order: each check starts where the one before left off.

# shellcheck source=site.sh
source "$BATS_TEST_DIRNAME/site.sh"

setup_file() { open_site; }
teardown_file() { close_site; }

teardown() {
  show_journal
  [[ ! -f $BOX/init.pid ]] || inside touch /tmp/enough
}

install_debs() {
  cp "$1"/token-manager{,-client}_*.deb "$BOX/root/root/"
  inside sh -c 'apt-get install --yes --quiet /root/*.deb && rm /root/*.deb'
}

# under_load NAME COMMAND...: runs it while 20 jobs need their tokens renewed, and two callers ask for tokens without a pause.
# Afterwards each job waits for a token that is newer than the command, and only then stages out.
under_load() {
  local job pids=() ask='tokenctl job token asked >/dev/null'
  inside rm -f /tmp/enough
  # A new login drops the long-lived tokens that the daemon has.
  set_token_life 20 alice
  import_login alice
  as alice tokenctl job add asked --provider ligo --execute "$READ"
  as alice tokenctl job phase asked execute
  for job in {1..20}; do
    # shellcheck disable=SC2016
    main_job alice "$1-$job" 'until test -e /tmp/enough; do test -s $BEARER_TOKEN_FILE; sleep 1; done
      old=$(cat $BEARER_TOKEN_FILE); timeout 120 sh -c "while grep -qF $old $BEARER_TOKEN_FILE; do sleep 1; done"' 3>&- &
    pids+=($!)
  done
  for job in 1 2; do
    as alice sh -ec "until test -e /tmp/enough; do $ask; done" 3>&- &
    pids+=($!)
  done
  eventually jobs_executing 21

  "${@:2}"

  inside touch /tmp/enough
  for job in "${pids[@]}"; do wait "$job"; done
  as alice tokenctl job end asked
  set_token_life 600 alice
  no_refresh_token_was_reused
}

jobs_executing() { inside tokenctl status --json | jq -e "[.owners[].execute] | add == $1"; }

stop_for_maintenance() { inside systemctl stop token-manager.socket token-manager; }

@test "installing, with no .NET, makes the account, the folders and the key, and starts the daemon" {
  [[ -z $(find "$BOX/root" -xdev \( -name 'dotnet*' -o -name 'libcoreclr*' \)) ]]
  install_debs "$RELEASED"

  [[ $(inside stat -c '%U %a' /etc/token-manager/{config.toml,master.key} /var/lib/token-manager{,/store.db} | xargs) == \
    'root 644 token-manager 600 token-manager 700 token-manager 600' ]]
  unit_has ActiveState active
  inside systemctl is-enabled token-manager.socket token-manager.service
  inside systemd-analyze verify --man=no --recursive-errors=no token-manager.socket token-manager.service
  inside tokenctl doctor | grep 'no provider is configured'
}

@test "each setting that the configuration shows in a comment is valid" {
  put /etc/token-manager/ligo.secret -o token-manager -m 600 <"$PEERS/client.secret"
  put /etc/token-manager/postgres.password -o token-manager -m 600 <<<'unused'

  # With no key and no store, the check calls no database.
  inside sed -E 's/^#([a-z[])/\1/; s/^((state_dir|master_key_file) = ".*)"/\1.absent"/' "$CONFIG" | put /tmp/all.toml
  inside tokenmanagerd check --config /tmp/all.toml
}

@test "the daemon runs as its own account, with no capability, no core dump and a system call filter" {
  status_file=/proc/$(unit MainPID)/status
  [[ $(inside stat -c %U "${status_file%/*}/task") == token-manager ]]
  for line in 'CapBnd:\s0+' 'CapEff:\s0+' 'NoNewPrivs:\s1' 'Seccomp:\s2'; do inside grep -qxE "$line" "$status_file"; done
  inside grep -E 'core file size +0 +0' "${status_file%/*}/limits"
  run ! as token-manager cat "${status_file%/*}/environ"
  inside systemd-analyze security --threshold=20 token-manager.service
}

@test "an ordinary user logs in and runs the main job" {
  add_provider
  log_in alice
  main_job alice first
}

@test "a check by root finds a secret that only root can read" {
  inside chown root /etc/token-manager/ligo.secret
  run -2 inside tokenmanagerd check
  inside chown token-manager /etc/token-manager/ligo.secret
  [[ $output == *'token-manager has no permission to read /etc/token-manager/ligo.secret'* ]]
  inside tokenmanagerd check
}

@test "the journal has an event's priority and fields, and no secret" {
  logged() { inside journalctl TM_EVENT=LoggedIn TM_OWNER=alice -o json | jq -e '.PRIORITY == "6" and ._SYSTEMD_UNIT == "token-manager.service"'; }
  eventually logged
  { issuer_requests .refresh_token | jq -r .refresh_token && cat "$PEERS/client.secret"; } >"$BOX/secrets"
  (($(wc -l <"$BOX/secrets") > 2))
  inside journalctl -o export >"$BOX/journal"
  run -1 grep -aF -f "$BOX/secrets" -e eyJ "$BOX/journal"
}

@test "a caller starts a stopped daemon through the socket" {
  inside systemctl stop token-manager.service
  unit_has ActiveState inactive
  as alice tokenctl token ligo --scope "$READ" >/dev/null
  unit_has ActiveState active
}

@test "five restarts under load fail no job and refuse no caller" {
  under_load restart inside bash -ec 'for _ in {1..5}; do systemctl restart token-manager; done'
}

@test "10,000 connections are open at once, and a job still runs" {
  python3 "$BATS_TEST_DIRNAME/connections.py" "$(seen_inside /run/token-manager/api.sock)" 10000 \
    nsenter --target "$(<"$BOX/init.pid")" --all setpriv --reuid alice --regid alice --clear-groups \
    tokenctl run --provider ligo --execute "$READ" -- true
}

@test "the watchdog is fed, and restarts a frozen daemon while its caller waits" {
  fed=$(unit WatchdogTimestampMonotonic) frozen=$(unit MainPID)
  is_fed() { (($(unit WatchdogTimestampMonotonic) > fed)); }
  eventually is_fed

  inside systemctl kill --signal STOP token-manager
  main_job alice after-watchdog
  run ! unit_has MainPID "$frozen"
  inside journalctl --unit token-manager | grep 'Watchdog timeout'
}

@test "a reload applies a good configuration, and fails on a bad one with every error" {
  daemon=$(unit MainPID)
  inside cp "$CONFIG" /root/good.toml
  inside sed -i 's/^#hold_grace.*/hold_grace = "soon"/; s/^schedulers/schedulres/' "$CONFIG"
  run ! inside systemctl reload token-manager
  both_logged() { (($(inside journalctl --priority err TM_EVENT=ReloadRefused -o cat | wc -l) == 2)); }
  eventually both_logged
  main_job alice after-bad-reload

  inside sed -E 's/^#(\[metrics|listen = "127)/\1/' /root/good.toml | put "$CONFIG"
  inside systemctl reload token-manager
  main_job alice after-reload
  inside curl --silent --fail http://127.0.0.1:9464/metrics >"$BOX/metrics"
  promtool check metrics <"$BOX/metrics"
  grep -x 'tokenmanager_credentials{provider="ligo",state="active"} 1' "$BOX/metrics"
  unit_has MainPID "$daemon"
}

@test "with a bad configuration the journal says why, and callers are told instead of left waiting" {
  inside cp "$CONFIG" /root/good.toml
  echo nonsense | inside tee -a "$CONFIG"
  run ! inside systemctl restart token-manager
  run -5 as alice tokenctl status
  [[ $output == *'is not running'* ]]
  inside journalctl --unit token-manager --priority err | grep "error: $CONFIG, line"

  inside cp /root/good.toml "$CONFIG"
  inside systemctl reset-failed 'token-manager.*'
  inside systemctl start token-manager
  as alice tokenctl status --check
}

@test "after its container is killed, the daemon starts at boot, with its logins and jobs" {
  as alice tokenctl job add tomorrow --provider ligo --execute "$READ"
  cut_container
  boot_container
  unit_has ActiveState active
  as alice tokenctl job show tomorrow
  main_job alice after-boot
}

@test "a user in LDAP runs the main job, and is an operator through a group there" {
  inside sh <"$BATS_TEST_DIRNAME/directory.sh"
  eventually inside id carol
  inside sed -i 's/^operators.*/operators = ["root", "@ops"]/' "$CONFIG"
  inside tokenctl reload

  import_login carol
  main_job carol from-ldap
  as carol tokenctl status --json | jq -e '.caller == "carol" and .is_operator and ([.credentials[].owner] == ["alice", "carol"])'
  inside tokenctl revoke --owner carol
}

@test "whoever is given a former user's uid gets none of their logins" {
  inside useradd --uid 5000 dave
  import_login dave
  inside sh -c 'userdel dave && useradd --uid 5000 erin'
  run -3 as erin tokenctl token ligo
  [[ $(inside tokenctl revoke --owner dave) == 'Deleted 1 credential.' ]]
}

@test "the ticket listener and an operator's command work inside the sandbox" {
  inside tee -a "$CONFIG" <<'END'
[tickets]
listen = "127.0.0.1:9620"
[commands]
notify = ["/usr/bin/systemd-cat", "--identifier=told"]
END
  inside tokenctl reload 2>&1 | grep 'only with a restart'
  inside systemctl restart token-manager
  [[ $(inside curl --silent --insecure --http2 --write-out '%{http_version} %{http_code}' https://127.0.0.1:9620/) == '2 404' ]]

  import_login erin
  inside tokenctl revoke --owner erin
  was_told() { inside journalctl --identifier told -o cat | jq -es 'any(.owner == "erin")'; }
  eventually was_told
}

@test "an upgrade under load keeps everything and fails no job" {
  before=$(kept_files && inside cat "$CONFIG") daemon=$(unit MainPID)
  under_load upgrade install_debs "$NEXT_RELEASE"
  # shellcheck disable=SC2016
  [[ $(inside dpkg-query --show --showformat '${Version}' token-manager) == *-2 ]]
  run ! unit_has MainPID "$daemon"
  [[ $(kept_files && inside cat "$CONFIG") == "$before" ]]
}

@test "a backup of the running daemon is restored, with the refresh token that has rotated since" {
  inside tokenmanagerd backup /var/backups/store.db
  as alice tokenctl job end tomorrow
  as alice tokenctl token ligo --scope "$READ $WRITE" >/dev/null

  stop_for_maintenance
  inside tokenmanagerd restore /var/backups/store.db
  inside systemctl start token-manager
  as alice tokenctl job show tomorrow
  main_job alice after-restore
  no_refresh_token_was_reused
}

@test "root rotates both keys, and the login goes on working" {
  before=$(kept_files)
  stop_for_maintenance
  inside tokenmanagerd rotate-master-key
  inside tokenmanagerd rotate-data-key
  inside systemctl start token-manager

  [[ $(kept_files) != "$before" ]]
  main_job alice after-rotation
  inside tokenctl doctor
  inside tokenctl audit --action rotate --json | jq -e 'length == 2'
}

@test "the master key and the client's secret come from systemd, the key encrypted" {
  inside sh -e <<'END'
cd /etc/token-manager
cp -a . /root/plain
systemd-creds encrypt --name=master.key master.key master.key.cred
rm master.key
chown root ligo.secret
sed -i -E 's#"/etc/token-manager/(master.key|ligo.secret)"#"credential:\1"#' config.toml
END
  put /etc/systemd/system/token-manager.service.d/override.conf <<'END'
[Service]
LoadCredentialEncrypted=master.key:/etc/token-manager/master.key.cred
LoadCredential=ligo.secret:/etc/token-manager/ligo.secret
END
  inside sh -ec 'systemctl daemon-reload; systemctl restart token-manager; systemctl reload token-manager; tokenctl doctor'
  main_job alice with-credentials
  inside sh -c 'systemd-creds decrypt --name=master.key /etc/token-manager/master.key.cred - |
    tokenmanagerd backup /var/backups/sealed.db --master-key-file /dev/stdin'

  inside sh -ec 'cp -a /root/plain/. /etc/token-manager; systemctl revert token-manager; systemctl restart token-manager'
}

@test "removal and even a purge keep the keys and the store, and the login works after a new installation" {
  before=$(kept_files)
  inside apt-get remove --yes --quiet token-manager
  run ! inside test -e /run/token-manager/api.sock -o -e /usr/sbin/tokenmanagerd
  unit_has MainPID 0
  install_debs "$NEXT_RELEASE"
  main_job alice after-removal

  inside apt-get purge --yes --quiet token-manager token-manager-client
  [[ $(kept_files) == "$before" ]]
  install_debs "$NEXT_RELEASE"
  add_provider
  main_job alice after-purge
}
