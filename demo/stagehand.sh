# shellcheck shell=bash
# What run.sh needs behind the scenes: narration, processes, waiting and cleaning up. Only bash and coreutils.

readonly patience=60 # seconds to wait for any one thing
declare -A pid_of=()
shown='' view='' unfinished='' commands=0

if [[ -t 1 && -z ${NO_COLOR-} ]]; then
  bold=$'\e[1m' cyan=$'\e[36m' green=$'\e[32m' plain=$'\e[0m'
else
  bold='' cyan='' green='' plain=''
fi

chapter() { printf '\n%s\n' "$bold$1$plain"; }
say() { printf '   %s\n' "$@"; }
confirm() { printf '   %s\n' "${green}ok$plain  $1"; }
indent() { while IFS= read -r line; do printf '     %s\n' "$1$line"; done; }

fail() {
  local log
  {
    printf '\nThe demo failed: %s\n' "$1"
    for log in "$work"/logs/{tokenserver,tokengate,fileserver,tokenmanagerd}.log; do
      if [[ -s $log ]]; then
        printf '\nThe end of %s:\n' "${log##*/}"
        tail -n 15 "$log" | indent ''
      fi
    done
  } >&2
  exit 1
}

# Makes the folder that holds everything, and sees to it that it goes, with every process, however the demo ends.
open_stage() {
  local parent=${TMPDIR:-/tmp}
  # A Unix socket's path has about 100 bytes.
  [[ $parent == /* && ${#parent} -le 50 ]] || parent=/tmp
  work=''
  trap close_stage EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 141' PIPE
  trap 'exit 143' TERM
  work=$(mktemp -d "$parent/token-manager-demo.XXXXXX")
  mkdir "$work/logs"
}

close_stage() {
  local status=$? pid deadline=$((SECONDS + 8))
  trap '' HUP INT PIPE TERM
  set +e
  exec 2>/dev/null
  for pid in "${pid_of[@]}"; do kill -TERM -- "-$pid"; done
  for pid in "${pid_of[@]}"; do
    while kill -0 -- "-$pid" && ((SECONDS < deadline)); do sleep 0.05; done
    kill -KILL -- "-$pid"
  done
  wait
  [[ -z $work ]] || rm -rf "$work"
  exit "$status"
}

# start NAME COMMAND...: runs it in the background, in a process group of its own so that its children can be stopped too.
start() {
  local log=$work/logs/$1.log
  : >"$log"
  set -m
  "${@:2}" </dev/null >>"$log" 2>&1 &
  pid_of[$1]=$!
  set +m
}

running() { kill -0 "${pid_of[$1]}" 2>/dev/null; }
ended() { ! running "$1"; }

# finish NAME: waits for it, and fails unless it succeeded.
finish() {
  await 'a command to finish' ended "$1"
  wait "${pid_of[$1]}" || fail "a command ended with status $?, after saying: $(tail -n 5 "$work/logs/$1.log")"
  unset "pid_of[$1]"
}

# await WHAT CONDITION...: polls, and meanwhile passes on what the command being shown prints.
await() {
  local deadline=$((SECONDS + patience))
  until "${@:2}"; do
    relay
    ((SECONDS < deadline)) || fail "waited $patience seconds for $1"
    sleep 0.1
  done
  relay
}

# address_of NAME: sets $address to the first one that the process prints.
address_of() { await "an address from $1" has_address "$1"; }

has_address() {
  local line alive=true
  running "$1" || alive=false
  while read -r line; do
    if [[ $line =~ ^http://127\.0\.0\.1:[^[:space:]]+$ ]]; then
      # shellcheck disable=SC2034 # For the caller.
      address=$line
      return
    fi
  done <"$work/logs/$1.log"
  $alive || fail "$1 ended before it printed an address: $(tail -n 5 "$work/logs/$1.log")"
  return 1
}

# Prints the command line on standard input and starts exactly that, under the name $shown.
begin() {
  local text
  text=$(cat)
  printf '\n   %s\n' "$cyan\$ ${text//$'\n'/$'\n'   }$plain"
  shown=command-$((++commands))
  start "$shown" "$BASH" -ec "$text"
  [[ -z $view ]] || exec {view}<&-
  exec {view}<"$work/logs/$shown.log"
}

# The same, and waits for it to succeed.
show() {
  begin
  finish "$shown"
}

relay() {
  local line
  [[ -n $view ]] || return 0
  while IFS= read -r -u "$view" line; do
    printf '     %s\n' "$unfinished$line"
    unfinished=''
  done
  unfinished+=$line
}
