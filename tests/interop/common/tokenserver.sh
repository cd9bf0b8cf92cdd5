# shellcheck shell=bash
# A real tokenserver over https, with the CA and in the network namespace of peers.sh. Source this after it, as root.
#
# Setting up. Export any of these first:
#   TOKENSERVER_PORT       19100. Each port has files of its own, so several can run. Set it for one call, as in
#                          `TOKENSERVER_PORT=19101 start_tokenserver`, and name that one with "$(tokenserver_url)".
#   TOKENSERVER_PROGRAM    The built one, or the one in $TOKEN_MANAGER_PROGRAMS.
#
#   start_tokenserver [LINE...]   Serves $TOKENSERVER. Each LINE joins the configuration, as in 'signing_algorithm = "RS256"'; put
#                                 [tables] last. After a stop, the keys, users, grants and policy are as they were.
#   stop_tokenserver
#   set_policy <TOML              Replaces the policy, and waits until a running server has it. At first, alice is in LDGUsers,
#                                 who may read /frames and /in and write in /out/{user}. bob is not. The client robot may do all.
#   run_tokenserver COMMAND...    As in `run_tokenserver rotate-key --now`, which signs with a new key and keeps the old published.
#
# For a [providers.NAME] section: issuer = $TOKENSERVER, ca_file = $PEERS/ca.pem, client_id = "daemon", client_secret_file =
# $PEERS/client.secret, narrow_paths = true. The other clients are robot (client credentials) and public.
#
# Getting tokens. PARAMETER is as in audience=$STORAGE, node_address=127.0.0.2 or expires_in=5. With no audience, a token has
# the wildcard. It is in the WLCG profile if its scopes are spelled storage.read:/, and in SciTokens 2 if they are spelled read:/.
#   robot_token SCOPES [PARAMETER...]              Prints an access token for any scopes, in one request.
#   user_token USER SCOPES [PARAMETER...]          Prints a local user's access token, by a login and a refresh.
#   user_refresh_token USER SCOPES [PARAMETER...]  Prints a refresh token of the client daemon, to import.
#   approve_login USER ADDRESS                     Approves a device login, at the address with the code in it, as a local user.
#   start_login SCOPES [PARAMETER...]              Prints the reply that starts a device login of the client daemon.
#   collect_login REPLY                            Polls for that login once, and prints the token endpoint's reply.
#   token_request CLIENT PARAMETER...              Prints the token endpoint's reply.

# shellcheck disable=SC2034
TOKENSERVER=https://localhost:${TOKENSERVER_PORT:-19100}
TOKENSERVER_PASSWORD=interop-password

tokenserver_url() { echo "https://localhost:${TOKENSERVER_PORT:-19100}"; }

_tokenserver_home() { echo "$PEERS/tokenserver-${TOKENSERVER_PORT:-19100}"; }

_exec_tokenserver() {
  local folder=${TOKEN_MANAGER_PROGRAMS:-$PEERS_SOURCE/../../../artifacts/bin/TokenManager.TokenServer/release}
  _exec_beside_peers DOTNET_EnableDiagnostics=0 "${TOKENSERVER_PROGRAM:-$folder/tokenserver}" "$@"
}

run_tokenserver() (_exec_tokenserver "$@" --config "$(_tokenserver_home)/config.toml")

# shellcheck disable=SC2120 # The arguments are optional.
start_tokenserver() {
  _make_keys
  local home
  home=$(_tokenserver_home)
  install -d -m 700 "$home"
  {
    cat <<END
listen = "127.0.0.1:${TOKENSERVER_PORT:-19100}"
issuer = "$(tokenserver_url)"
certificate_file = "$PEERS/host.pem"
key_file = "$PEERS/host.key"
state_dir = "state"
master_key_file = "master.key"
policy_file = "policy.toml"
local_accounts = true
clients.daemon = { name = "Token Manager on submit.example", secret_file = "$PEERS/client.secret" }
clients.robot = { secret_file = "$PEERS/client.secret" }
clients.public = { redirect_uris = ["http://127.0.0.1/done"] }
END
    printf '%s\n' "$@"
  } >"$home/config.toml"
  [[ -f $home/master.key ]] || (umask 077 && openssl rand -base64 32 >"$home/master.key")
  [[ -f $home/policy.toml ]] || set_policy <<'END'
[groups.LDGUsers]
members = ["alice"]

[rules.ligo]
groups = ["LDGUsers"]
scopes = ["storage.read:/frames", "storage.read:/in", "storage.read:/out/{user}", "storage.modify:/out/{user}"]

[rules.robot]
clients = ["robot"]
scopes = ["storage.read:/", "storage.modify:/", "storage.stage:/"]
END
  : >"$home.log"
  _exec_tokenserver --config "$home/config.toml" </dev/null >>"$home.log" 2>&1 3>&- &
  await_server "${home##*/}" $! "^$(tokenserver_url)"
}

stop_tokenserver() {
  local file pid
  file=$(_tokenserver_home).pid
  [[ -f $file ]] || return 0
  pid=$(<"$file")
  rm "$file"
  kill "$pid" 2>/dev/null || return 0
  # It may be another shell's child, which wait would refuse. Until that shell reaps it, it is a zombie.
  while grep -qs '^State:.[^Z]' "/proc/$pid/status"; do sleep 0.1; done
}

set_policy() {
  local home before deadline=$((SECONDS + 60))
  home=$(_tokenserver_home)
  install -d -m 700 "$home"
  cat >"$home/policy.toml"
  [[ -f $home.pid ]] || return 0
  before=$(grep -c Reloaded "$home.log") || true
  kill -HUP "$(<"$home.pid")"
  until (($(grep -c Reloaded "$home.log") > before)); do
    ((SECONDS < deadline)) || { echo "error: the policy was not taken: $(tail -n 1 "$home.log")" >&2; return 1; }
    sleep 0.1
  done
}

# _client_post CLIENT PATH PARAMETER...
_client_post() {
  local parameters=("${@:3}") client=(-u "$1:$(<"$PEERS/client.secret")") parameter
  [[ $1 != public ]] || client=(-d client_id=public)
  for parameter in "${parameters[@]}"; do client+=(--data-urlencode "$parameter"); done
  peer_curl "${client[@]}" "$(tokenserver_url)$2"
}

token_request() { _client_post "$1" /token "${@:2}"; }

_reply_field() { jq -er --arg name "$1" '.[$name] // ("error: tokenserver said \(.)\n" | halt_error)'; }

robot_token() { token_request robot grant_type=client_credentials "scope=$1" "${@:2}" | _reply_field access_token; }

start_login() { _client_post daemon /device-authorization "scope=$1" "${@:2}"; }

collect_login() {
  token_request daemon grant_type=urn:ietf:params:oauth:grant-type:device_code "device_code=$(_reply_field device_code <<<"$1")"
}

user_refresh_token() {
  local start
  start=$(start_login "offline_access $2" "${@:3}")
  approve_login "$1" "$(_reply_field verification_uri_complete <<<"$start")" || return
  collect_login "$start" | _reply_field refresh_token
}

user_token() {
  local refresh
  refresh=$(user_refresh_token "$@") || return
  token_request daemon grant_type=refresh_token "refresh_token=$refresh" "scope=$2" "${@:3}" | _reply_field access_token
}

# submit_form JAR PATH FIELD...: posts the hidden fields of the page on standard input, and those.
submit_form() {
  local fields=() field
  while read -r field; do
    fields+=(--data-urlencode "$field")
  done < <(grep -o '<input type="hidden"[^>]*>' | sed -E 's/.* name="([^"]*)" value="([^"]*)".*/\1=\2/; s/&amp;/\&/g'
    printf '%s\n' "${@:3}")
  peer_curl -L -b "$1" -c "$1" "${fields[@]}" "$(tokenserver_url)$2"
}

approve_login() {
  local jar page known
  known=$(_tokenserver_home)/account-$1
  if [[ ! -f $known ]]; then
    run_tokenserver set-password "$1" <<<$TOKENSERVER_PASSWORD >/dev/null || return
    touch "$known"
  fi
  jar=$(mktemp -p "$PEERS")
  page=$(peer_curl -c "$jar" "$2")
  page=$(submit_form "$jar" /sign-in "account=$1" password=$TOKENSERVER_PASSWORD <<<"$page")
  [[ $page != *'value="allow"'* ]] || page=$(submit_form "$jar" /device decision=allow <<<"$page")
  [[ $page == *'Access allowed'* ]] && return
  echo "error: the login was not approved: $(sed -n '/<main>/,$s/<[^>]*>//gp' <<<"$page" | tr -s '\n' ' ')" >&2
  return 1
}
