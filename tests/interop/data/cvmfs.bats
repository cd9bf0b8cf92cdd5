#!/usr/bin/env bats
# The CVMFS helper, with real accounts and tokenserver's tokens. The client is a stand-in: cvmfs_client.py.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

ADMITTED=0 NOT_FOUND=1 INVALID=2 NOT_MEMBER=3
home=$SITE/home/reader
log=$SITE/home/cvmfs/debug

setup_file() {
  add_account cvmfs
  add_account reader
  add_account stranger
  start_tokenserver 'access_token_life = "20m"'
  trust "$TOKENSERVER"
  start_gate
  start_nginx
  grep -v key_cache_dir $DATA/gate.toml >$DATA/node.toml
  install -m 644 "$BATS_TEST_DIRNAME/cvmfs_client.py" $DATA/
}

teardown_file() {
  stop_data_servers
  stop_tokenserver
}

setup() {
  good=$(robot_token storage.read:/frames "audience=$WEBDAV")
  requirement="/DC=org/CN=Somebody"$'\n'"$TOKENSERVER;/frames"
  started=()
  rm -f $log.authz
}

teardown() {
  ((${#started[@]} == 0)) || kill "${started[@]}" 2>/dev/null || true
  cat $log.authz 2>/dev/null || true
}

is_sleeping() { [[ $(<"/proc/$1/comm") == sleep ]]; }

# launch COMMAND...: which must end in sleep. Its id is then in $pid.
launch() {
  "$@" </dev/null >/dev/null 3>&- &
  pid=$!
  started+=("$pid")
  eventually is_sleeping "$pid"
}

reader() { launch become reader "$@" sleep 300; }

# keep TOKEN FILE OWNER
keep() { install -D -m 600 -o "$3" <(echo "$1") "$2"; }

ask() { PATH=$SITE/bin:$PATH DOTNET_ROOT=$SITE/dotnet DOTNET_EnableDiagnostics=0 /usr/bin/python3 $DATA/cvmfs_client.py $DATA/node.toml "$@"; }

# decides STATUS WORDS [UID]: about $pid.
decides() {
  permit=$(ask $log "$requirement" "$pid" "${@:3}")
  same "$(jq -r '"\(.status) \(has("bearer_token"))"' <<<"$permit")" "$1 $([[ $1 == 0 ]] && echo true || echo false)"
  tail -n 1 $log.authz | grep -F -- "$2"
}

@test "the helper admits a process with a good token, and the token that it hands over downloads from NGINX" {
  keep "$good" $home/token reader
  reader BEARER_TOKEN_FILE=$home/token
  decides $ADMITTED 'admitted'
  same "$(jq .ttl <<<"$permit")" 60
  answers 200 "$(jq -r .bearer_token <<<"$permit")" $WEBDAV/frames/H1.gwf
  said 'strain data'
  same "$(grep -c eyJ $log.authz)" 0
}

@test "the helper refuses no token, a forged one, the wrong audience, the wrong path and an issuer that the repository omits" {
  reader
  decides $NOT_FOUND 'there is no token'
  reader "BEARER_TOKEN=${good%????}AAAA"
  decides $INVALID 'signature does not match'
  reader "BEARER_TOKEN=$(robot_token storage.read:/frames audience=https://other.example)"
  decides $INVALID 'audience'
  reader "BEARER_TOKEN=$(robot_token 'storage.read:/frames/O4 storage.modify:/')"
  decides $NOT_MEMBER 'may not read /frames'
  reader "BEARER_TOKEN=$good"
  requirement='https://other.example;/frames' decides $NOT_MEMBER 'does not name'
}

@test "the helper reads with the caller's rights, and so lends nobody another's token" {
  for owner in stranger root cvmfs; do
    keep "$good" $DATA/tokens/$owner $owner
    reader BEARER_TOKEN_FILE=$DATA/tokens/$owner
    decides $NOT_FOUND 'Permission denied'
  done

  # Neither through a group that only the helper has, nor by asking about somebody else's process.
  chown root:root $DATA/tokens/root
  chmod 640 $DATA/tokens/root
  reader BEARER_TOKEN_FILE=$DATA/tokens/root
  decides $NOT_FOUND 'Permission denied'
  reader "BEARER_TOKEN=$good"
  decides $NOT_FOUND 'belongs to another user' "$(id -u stranger)"
}

@test "the helper has the caller's supplementary groups" {
  keep "$good" $DATA/tokens/shared root
  chgrp tm-robots $DATA/tokens/shared
  chmod 640 $DATA/tokens/shared
  join_group reader tm-robots
  reader BEARER_TOKEN_FILE=$DATA/tokens/shared
  decides $ADMITTED admitted
}

@test "the helper, and the library for its own process, refuse a token that another user has left under the caller's name" {
  file=$DATA/runtime/bt_u$(id -u reader)
  keep "$good" "$file" stranger
  chmod 644 "$file"
  reader XDG_RUNTIME_DIR=$DATA/runtime
  decides $NOT_FOUND 'belongs to another user'
  run as reader XDG_RUNTIME_DIR=$DATA/runtime tokenctl inspect
  [[ $status != 0 && $output == *'belongs to another user'* ]]
  chown reader "$file"
  decides $ADMITTED admitted
}

@test "the helper finds a token in the caller's container, by the container's own links" {
  keep "$good" $home/outside reader
  install -d -o reader $DATA/mount
  # shellcheck disable=SC2016
  launch become reader BEARER_TOKEN_FILE=$DATA/mount/link unshare --user --map-root-user --mount sh -c \
    'mount -t tmpfs private "$0" && cp outside "$0/token" && ln -s "$0/token" "$0/link" && exec sleep 300' $DATA/mount
  same "$(ls $DATA/mount)" ''
  decides $ADMITTED admitted
}

@test "the helper admits a bound token only on its own node" {
  reader "BEARER_TOKEN=$(robot_token storage.read:/frames node_address=127.0.0.1)"
  decides $ADMITTED admitted
  reader "BEARER_TOKEN=$(robot_token storage.read:/frames node_address=192.0.2.7)"
  decides $INVALID "another node's address"
}

@test "a helper with no privilege serves its own user, and no other" {
  unprivileged() { as reader python3 $DATA/cvmfs_client.py $DATA/node.toml $home/debug "$requirement" "$pid" | jq .status; }
  reader "BEARER_TOKEN=$good"
  same "$(unprivileged)" $ADMITTED
  launch become stranger "BEARER_TOKEN=$good" sleep 300
  same "$(unprivileged)" $NOT_FOUND
}

@test "the helper takes a token file in JSON, as HTCondor's credmon writes it" {
  keep "$(jq -n --arg token "$good" '{access_token: $token, expires_in: 1200}')" $home/token.use reader
  reader BEARER_TOKEN_FILE=$home/token.use
  decides $ADMITTED admitted
  same "$(jq -r .bearer_token <<<"$permit")" "$good"
}

@test "CVMFS_TOKEN_VARNAME names the variable that takes the place of BEARER_TOKEN_FILE" {
  keep "$good" $home/token reader
  export CVMFS_AUTHZ_CVMFS_TOKEN_VARNAME=TOKEN
  reader TOKEN=$home/token BEARER_TOKEN_FILE=$home/missing
  decides $ADMITTED admitted
  reader TOKEN=$home/missing BEARER_TOKEN_FILE=$home/token
  decides $NOT_FOUND "TOKEN names $home/missing"
}

# A process that runs a program which it may not read is not dumpable.
undumpable_reader() {
  install -D -m 711 /usr/bin/sleep $DATA/unreadable/sleep
  launch become reader "$@" $DATA/unreadable/sleep 300
  same "$(stat -c %U "/proc/$pid/environ")" root
}

@test "the helper serves a reader that is not dumpable" {
  keep "$good" $home/token reader
  undumpable_reader BEARER_TOKEN_FILE=$home/token
  decides $ADMITTED admitted
}

@test "a helper that may not see a reader's environment looks where tokens are kept by default" {
  # As root in a container often is, and as a user who has mounted the repository.
  confined() { setpriv --bounding-set -sys_ptrace bash -c 'ask "$@"' - $log "$requirement" "$pid" "$@" | jq .status; }
  unprivileged() { as reader python3 $DATA/cvmfs_client.py $DATA/node.toml $home/debug "$requirement" "$pid" | jq .status; }
  export -f ask
  export SITE DATA
  file=/run/user/$(id -u reader)/bt_u$(id -u reader)
  undumpable_reader
  same "$(confined) $(unprivileged)" "$NOT_FOUND $NOT_FOUND"
  keep "$good" "$file" reader
  got="$(confined) $(unprivileged) $(confined "$(id -u stranger)")"
  rm "$file"
  same "$got" "$ADMITTED $ADMITTED $NOT_FOUND"
  grep -F 'environment cannot be read' $log.authz
}

@test "with no debug log, a refusal goes to syslog" {
  reader
  export -f ask
  # shellcheck disable=SC2016
  heard=$(SITE=$SITE DATA=$DATA unshare --mount bash -ec '
    mount -t tmpfs -o mode=755 dev /dev
    mknod -m 666 /dev/null c 1 3 && mknod -m 666 /dev/urandom c 1 9
    python3 -c "$0" &
    until [[ -S /dev/log ]]; do sleep 0.1; done
    ask "" "$1" "$2" >/dev/null
    wait' '
import os, socket
os.umask(0)
log = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
log.bind("/dev/log")
log.settimeout(60)
print(log.recv(4096).decode())' "$requirement" "$pid")
  [[ $heard == "<13>"*"(frames.example) refused process $pid of user $(id -u reader): there is no token"* ]]
}
