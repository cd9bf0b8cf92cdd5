#!/usr/bin/env bash
# Token Manager's main job, start to end, on this machine alone. It fails if any step does not happen as told.
set -euo pipefail

usage='usage: demo/run.sh [--keep]
  --keep  afterwards, leave everything running and print commands to try'
case "$*" in
  '') keep=false ;;
  --keep) keep=true ;;
  -h | --help) echo "$usage" && exit ;;
  *) echo "$usage" >&2 && exit 2 ;;
esac

demo=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# shellcheck source-path=SCRIPTDIR source=stagehand.sh
source "$demo/stagehand.sh"

programs=(TokenManager.Daemon/release/tokenmanagerd TokenManager.Cli/release/tokenctl
  TokenManager.TokenServer/release/tokenserver TokenManager.Gate/release/tokengate FileServer/release/fileserver)
programs=("${programs[@]/#/"${demo%/*}/artifacts/bin/"}")
# `make demo PROGRAMS=dist` puts the released programs in the place of all but the demo's own.
if [[ -n ${TOKEN_MANAGER_PROGRAMS-} ]]; then
  programs=("$TOKEN_MANAGER_PROGRAMS"/{tokenmanagerd,tokenctl,tokenserver,tokengate} "${programs[-1]}")
fi
for program in "${programs[@]}"; do
  if [[ ! -x $program ]]; then
    printf 'error: %s is not built\n  run: make %s\n' "$program" "${TOKEN_MANAGER_PROGRAMS:+dist }demo" >&2
    exit 2
  fi
done

prepare() {
  umask 077
  cd "$work"
  mkdir -p bin tmp data/frames data/calibration
  ln -s "${programs[@]}" bin/
  ln -s "$demo/analyse.sh" .
  printf '%s\n' 3 21 8 >data/frames/strain.txt
  echo 2 >data/calibration/gain.txt
  head -c 24 /dev/urandom | base64 >client.secret
  head -c 12 /dev/urandom | base64 >password

  unset BEARER_TOKEN BEARER_TOKEN_FILE {http,https,all}_proxy {HTTP,HTTPS,ALL}_PROXY NOTIFY_SOCKET
  export PATH=$work/bin:$PATH TOKEN_MANAGER_SOCKET=$work/api.sock
  # Whatever the programs put aside goes when the folder does.
  export TMPDIR=$work/tmp XDG_RUNTIME_DIR=$work/tmp DOTNET_BUNDLE_EXTRACT_BASE_DIR=$work/tmp
  # The programs look for .NET only in the system's folders, and the SDK may be in a home folder.
  if [[ -z ${DOTNET_ROOT-} ]] && dotnet=$(command -v dotnet); then
    dotnet=$(dirname "$(realpath "$dotnet")")
    [[ ! -d $dotnet/shared ]] || export DOTNET_ROOT=$dotnet
  fi
}

start_issuer() {
  cat >tokenserver.toml <<'TOML'
listen = "127.0.0.1:0"
state_dir = "issuer"
master_key_file = "issuer.key"
policy_file = "policy.toml"
access_token_life = "8s"

[clients.token-manager]
secret_file = "client.secret"
TOML
  cat >policy.toml <<'TOML'
[rules.demo]
users = ["demo"]
scopes = ["storage.read:/", "storage.create:/out"]
TOML
  (umask 077 && head -c 32 /dev/urandom | base64 >issuer.key)
  start set-password "$BASH" -c 'tokenserver set-password demo --config tokenserver.toml <password'
  start tokenserver tokenserver --config tokenserver.toml
  address_of tokenserver
  issuer=$address
  finish set-password
}

start_gate() {
  cat >tokengate.toml <<TOML
audiences = ["$DATA"]

[issuers.local]
issuer = "$issuer"
base_path = "/"

[nginx]
socket = "gate.sock"
root = "data"
TOML
  start tokengate tokengate --config tokengate.toml
}

start_daemon() {
  cat >tokenmanagerd.toml <<TOML
socket = "api.sock"
state_dir = "daemon"
master_key_file = "master.key"

[providers.local]
issuer = "$issuer"
client_id = "token-manager"
client_secret_file = "client.secret"
narrow_paths = true
probe_interval = "1s"

[providers.local.roles.default]
scopes = ["storage.read:/", "storage.create:/out"]
audiences = ["$DATA"]

[storage.data]
urls = ["$DATA"]
provider = "local"
TOML
  start init tokenmanagerd init --config tokenmanagerd.toml
  finish init
  start tokenmanagerd tokenmanagerd --config tokenmanagerd.toml
  await 'the daemon to listen' listens tokenmanagerd "$TOKEN_MANAGER_SOCKET"
}

# shellcheck disable=SC2317 # Called by await.
listens() {
  running "$1" || fail "$1 did not start"
  [[ -S $2 ]]
}

# log_in quiet|aloud: runs the login command on standard input, and plays the person at the browser.
log_in() {
  local page
  begin
  address_of "$shown"
  page=$(fileserver approve "$address" demo <password) || fail 'the login could not be approved'
  if [[ $1 == aloud ]]; then
    say '' 'In the browser, you sign in, read this, and press Allow:'
    indent '| ' <<<"$page"
    echo
  fi
  finish "$shown"
}

# job_held true|false
job_held() { [[ $(tokenctl job show tomorrow --json) =~ \"held\":\ *$1 ]]; }

open_stage
prepare

chapter 'Token Manager: log in once, and give each job only the token that it needs right now'
start fileserver fileserver serve data gate.sock
start_issuer
say "The issuer, tokenserver, is at $issuer. Its tokens last just 8 seconds here."
address_of fileserver
export DATA=$address
start_gate
start_daemon
await 'the gate to listen' listens tokengate gate.sock
say "The data server is at \$DATA, $DATA. It asks tokengate, which trusts that issuer."
say 'The daemon, tokenmanagerd, is on a Unix socket.'

chapter '1. Log in, once'
log_in aloud <<'SH'
tokenctl login
SH
confirm 'The refresh token is in the daemon, encrypted. No job will ever see it.'

chapter '2. Run a job. It names its files, and gets a different token for each phase'
show <<'SH'
tokenctl run --input  $DATA/frames/strain.txt \
             --read   $DATA/calibration/ \
             --output result.txt=$DATA/out/result.txt \
             -- ./analyse.sh
SH
[[ ! -e data/out/forged.txt ]] || fail 'the job wrote to the data server during execution'
[[ -f data/out/result.txt && $(<data/out/result.txt) == 'peak strain: 42' ]] || fail "the job's result did not arrive"
confirm 'The job could not write while it ran, outlived its first token, and delivered "peak strain: 42".'

chapter '3. Lose the login while a job is in the queue'
show <<'SH'
tokenctl job add tomorrow --input $DATA/frames/strain.txt
SH
job_held false || fail 'the job was held before the login was revoked'
say '' "The issuer's operator revokes the login, and tells nobody."
show <<<'tokenserver revoke demo --config tokenserver.toml'
await 'the queued job to be held' job_held true
show <<<'tokenctl job show tomorrow'
confirm 'The daemon found out by itself, and held the job before it could start and fail.'

chapter '4. Log in again, with the command that the hold gave'
[[ $(tokenctl job show tomorrow --json) =~ (tokenctl\ login\ ([^\"\\]|\\\")*) ]] || fail 'the hold gave no login command'
log_in quiet <<<"${BASH_REMATCH[1]//\\/}"
await 'the job to be released' job_held false
say '' 'The hold has ended by itself. A scheduler can start the job:'
show <<'SH'
tokenctl job phase tomorrow stage-in
BEARER_TOKEN=$(tokenctl job token tomorrow) fileserver get $DATA/frames/strain.txt >again.txt
tokenctl job end tomorrow
SH
[[ $(<again.txt) == "$(<data/frames/strain.txt)" ]] || fail 'the released job could not read its input'
confirm 'The job was released, and read its input.'

chapter "All of that happened, in $SECONDS seconds."
if ! $keep; then
  say 'To try it by hand: demo/run.sh --keep'
  exit
fi

{
  # shellcheck disable=SC2016 # The other terminal's PATH is meant.
  printf 'export PATH=%q:"$PATH"\n' "$work/bin"
  printf 'export %s=%q\n' TOKEN_MANAGER_SOCKET "$TOKEN_MANAGER_SOCKET" DATA "$DATA"
  [[ -z ${DOTNET_ROOT-} ]] || printf 'export DOTNET_ROOT=%q\n' "$DOTNET_ROOT"
  printf 'cd %q\n' "$work"
} >demo.env
say 'Everything is still running. In another terminal:' '' "  source $(printf %q "$work/demo.env")"
indent '' <<'SH'
tokenctl status
tokenctl run --input $DATA/frames/strain.txt -- cat strain.txt
tokenctl get --keep-fresh --out token
tokenctl job add sweep --count 1000 --read $DATA/frames/
tokenserver revoke demo --config tokenserver.toml
tokenctl login
SH
say '' 'At a login, sign in as demo with the password in the file "password". With no browser at hand:' \
  '  fileserver approve ADDRESS demo <password' '' 'Logs are in logs/. Ctrl-C here stops everything and removes the folder.'
wait -n || true
fail 'one of the servers has stopped'
