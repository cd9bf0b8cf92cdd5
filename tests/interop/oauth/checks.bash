# shellcheck shell=bash
# shellcheck disable=SC2034 # The checks use these.
# What the checks share. Each has two new Unix accounts, and $alice has the same name at the issuer.

# shellcheck source=site.sh
source "$BATS_TEST_DIRNAME/site.sh"

READ=storage.read:/in
WRITE=storage.create:/out

setup() {
  alice=alice$BATS_SUITE_TEST_NUMBER bob=bob$BATS_SUITE_TEST_NUMBER
  add_account "$alice"
  add_account "$bob"
  home=$SITE/home/$alice
  started=()
}

# bats shows this only for a check that failed.
teardown() {
  ((${#started[@]} == 0)) || kill "${started[@]}" 2>/dev/null || true
  tail -n 15 "$BATS_TEST_TMPDIR"/*.log $PEERS/daemon.log 2>/dev/null || true
  requests true | tail -n 8 | jq -c 'del(.refresh_token)'
}

ctl() { as "$alice" tokenctl "$@"; }

# start NAME COMMAND...: as $alice, with its output in the file that `log NAME` names, and its id in $pid.
start() {
  become "$alice" "${@:2}" <&0 >"$(log "$1")" 2>&1 &
  pid=$!
  started+=("$pid")
}

log() { echo "$BATS_TEST_TMPDIR/$1.log"; }

says() { eventually grep -qs -- "$2" "$(log "$1")"; }

# refused EXIT-CODE TEXT COMMAND...: with nothing on standard output.
refused() {
  local code=0 printed
  printed=$("${@:3}" 2>"$(log refusal)") || code=$?
  [[ $code == "$1" && -z $printed && $(<"$(log refusal)") == *"$2"* ]] && return
  echo "Expected exit code $1 and '$2', but got $code from: ${*:3}"
  return 1
}

same() { [[ $1 == "$2" ]] || { echo "Expected '$2', but got '$1'"; return 1; }; }

# import PROVIDER [SCOPES] [USER]
import() {
  new_refresh_token "${3:-$alice}" "${2:-$READ $WRITE}" | ctl login "$1" --scope "${2:-$READ $WRITE}" --refresh-token-file -
}

# device_login COMMAND...
device_login() {
  rm -f "$(log login)"
  start login "$@"
  says login 'Your code'
  approve_device "$alice" "$(sed -n 's/^Your code: //p' "$(log login)" | tr -d '\r')"
  wait "$pid"
}

# code_login USER ARGUMENT...: as over ssh, the browser's last page does not load, and its address is pasted.
# shellcheck disable=SC2094 # The browser waits for what tokenctl writes.
code_login() {
  rm -f "$(log login)"
  {
    says login 'Paste the address'
    approve_code "$1" "$(grep -o "$ISSUER/auth.*" "$(log login)")"
  } | ctl login "${@:2}" --flow code >"$(log login)" 2>&1
}

requests() { issuer_requests ".user == \"$alice\" and ($1)"; }

claim() { jq -rR "split(\".\")[1] | gsub(\"-\"; \"+\") | gsub(\"_\"; \"/\") | @base64d | fromjson | .$1" <<<"$2"; }

job() { ctl job show "$1" --json | jq -r "$2"; }

job_is() { [[ $(job "$1" "$2") == true ]]; }
