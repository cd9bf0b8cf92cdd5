#!/usr/bin/env bats
# tokenserver's pages as people really use them: double clicks, several tabs, Back, and a server that restarts meanwhile.
export TOKENSERVER_PORT=19120
source "$BATS_TEST_DIRNAME/browser.bash"

# give_everyone SCOPES: as the items of a TOML list.
give_everyone() {
  set_policy <<END
[rules.everyone]
users = ["*"]
scopes = [$1]
audiences = ["$WEBDAV"]
END
}

USUAL_SCOPES='"storage.read:/frames", "storage.create:/out/{user}", "wlcg.groups:/vo/analysis", "wlcg.groups:/vo/production"'

setup_file() {
  give_everyone "$USUAL_SCOPES"
  start_tokenserver 'access_token_life = "10m"'
  make_submit_host
  start_submit_host
}

teardown_file() {
  stop_server $DAEMON
  stop_tokenserver
}

# log_in OPTION...: starts a login in a terminal, and leaves the steps that sign its user in in $sign_in.
log_in() {
  [[ -v sign_in ]] || run_tokenserver set-password "$account" <<<$TOKENSERVER_PASSWORD
  password=(type Account "$account" type Password "$TOKENSERVER_PASSWORD")
  sign_in=("${password[@]}" click 'Sign in')
  in_background tokenctl login ligo --scope storage.read:/frames "$@"
}

grants_are() { [[ $(run_tokenserver users | grep -P "^$account\t" | cut -f2) == "$1 grant"* ]]; }

# Each token is for another path, so that the daemon has to ask the issuer.
login_works() { ctl token ligo --scope "storage.read:/frames/$RANDOM" >/dev/null; }

@test "a double click on Sign in and on Allow gives one login" {
  log_in
  browse open "$address" "${password[@]}" double-click 'Sign in' double-click Allow see 'already allowed' shot already-allowed
  wait "$pid"
  login_works
  grants_are 1
}

@test "a second tab, a reload and Back say that the login is already allowed, and leave it whole" {
  log_in
  # The terminal is kept from collecting its login until all of this is done.
  kill -STOP "$(<$PEERS/$DAEMON.pid)"
  run browse open "$address" "${password[@]}" click-twice 'Sign in' tab second open "$address" tab third open "$address" \
    tab first click Allow see 'Access allowed' reload see 'Access allowed' back see 'already allowed' \
    tab second reload see 'already allowed' tab third click Deny see 'already allowed'
  kill -CONT "$(<$PEERS/$DAEMON.pid)"
  same "$status" 0
  wait "$pid"
  login_works
}

@test "a double click on Deny says that the login is already denied" {
  log_in
  browse open "$address" "${sign_in[@]}" double-click Deny see 'already denied' shot already-denied
  if wait "$pid"; then false; fi
  grep -q 'The user denied the login' "$log"
}

@test "two logins in two tabs both work, and a double click on Revoke ends only the one that is confirmed" {
  log_in --name one
  one=$address first=$pid
  log=$log.2 log_in --name two
  browse open "$one" tab second open "$address" tab first "${sign_in[@]}" tab second "${sign_in[@]}" \
    tab first click Allow see 'Access allowed' tab second click Allow see 'Access allowed'
  wait "$first"
  wait "$pid"
  grants_are 2
  browse open "$TOKENSERVER/grants" "${sign_in[@]}" shot two-grants \
    see "$account@${HOSTNAME%%.*} (one)" see "$account@${HOSTNAME%%.*} (two)" \
    click-twice Revoke see 'Revoke this grant?' click 'No, keep it' \
    click Revoke double-click 'Yes, revoke it' see 'Revoked: the grant to Token Manager' reload see 'Revoked: the grant'
  grants_are 1
}

@test "logging in again ends the grant that it replaces, and logging out leaves none" {
  for _ in first second; do
    log_in
    approve_login "$account" "$address"
    wait "$pid"
  done
  eventually grants_are 1
  login_works
  ctl logout ligo
  eventually grants_are 0
}

@test "a long refusal reaches the terminal whole, with no click and no advice to try again" {
  run_tokenserver set-password "$account" <<<$TOKENSERVER_PASSWORD
  in_background tokenctl login ligo --scope "$(echo storage.modify:/archive/run-{10..39})"
  browse open "$address" type Account "$account" type Password $TOKENSERVER_PASSWORD click 'Sign in' see 'run-39'
  if wait "$pid"; then false; fi
  grep -q 'No rule gives storage.modify:/archive/run-39' "$log"
  run grep -ci 'again' "$log"
  same "$output" 0
}

@test "a login goes on after the server has restarted at each page" {
  log_in
  restart="source $BATS_TEST_DIRNAME/servers.sh; source $BATS_TEST_DIRNAME/../common/tokenserver.sh"
  restart+='; stop_tokenserver; start_tokenserver'
  browse open "$address" run "$restart" "${sign_in[@]}" run "$restart" click Allow see 'Access allowed'
  wait "$pid"
  login_works
}

@test "a wrong code or password keeps what was typed, and the throttle keeps the code" {
  log_in
  wrong=(type Password wrong click 'Sign in')
  browse open "$TOKENSERVER/nothing" see 'no such page' shot not-found click 'Go to the first page' \
    keyboard code numeric type code 1234-5678 click Continue holds code 1234-5678 \
    open "$address" type Account stranger "${wrong[@]}" holds Account stranger holds Password '' \
    "${wrong[@]}" "${wrong[@]}" "${wrong[@]}" "${wrong[@]}" "${wrong[@]}" see 'Too many tries' shot throttled \
    click 'Try again' "${sign_in[@]}" click Allow
  wait "$pid"
}

@test "when the policy drops one of two audiences, the page says so and the login works at the other" {
  log_in --audience $WEBDAV --audience "$STORAGE"
  browse open "$address" "${sign_in[@]}" see "It applies at $WEBDAV." see "No rule gives this access at $STORAGE" click Allow
  wait "$pid"
  login_works
  same "$(part 1 "$(ctl token ligo)" | jq -r .aud)" $WEBDAV
}

@test "a copy of the cookies opens the grants until Sign out is clicked, twice, and not after" {
  log_in
  browse open "$TOKENSERVER/sign-in" "${sign_in[@]}" see "signed in as $account" \
    copy-cookies clear-cookies restore-cookies reload see "signed in as $account" \
    double-click 'Sign out' see 'Enter your code' restore-cookies open "$TOKENSERVER/grants" miss "$account" see 'Sign in to see'
}

@test "a browser that has lost its cookies is told so, and keeps its code" {
  log_in
  browse open "$address" clear-cookies "${sign_in[@]}" see 'sent no cookie' holds Account "$account" "${sign_in[@]}" \
    clear-cookies click Allow see 'sent no cookie' "${sign_in[@]}" click Allow see 'Access allowed'
  wait "$pid"
  login_works
}

@test "the grants page lists only what the policy still gives" {
  log_in --scope storage.create:/out
  approve_login "$account" "$address"
  wait "$pid"
  give_everyone '"storage.read:/frames/O4"'
  run browse open "$TOKENSERVER/grants" "${sign_in[@]}" \
    see 'Read files in /frames/O4' miss 'Create new files' see 'no longer gives'
  give_everyone "$USUAL_SCOPES"
  same "$status" 0
}

@test "the page and tokenctl's tokens have the groups in the order asked" {
  log_in --scope 'wlcg.groups:/vo/production wlcg.groups:/vo/analysis'
  browse open "$address" "${sign_in[@]}" see 'member of /vo/production, /vo/analysis' click Allow
  wait "$pid"
  for order in 'production analysis' 'analysis production'; do
    token=$(ctl token ligo --scope "wlcg.groups:/vo/${order% *} wlcg.groups:/vo/${order#* }")
    same "$(part 1 "$token" | jq -r '."wlcg.groups" | join(" ")')" "/vo/${order% *} /vo/${order#* }"
  done
}
