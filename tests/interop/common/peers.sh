# shellcheck shell=bash
# oidc-provider and XRootD on loopback, with a throwaway CA. Source this after suite.sh, as root.
#
# Setting up:
#   need_issuer, need_xrootd   Install them. These need the network, so call them outside any namespace.
#   PEERS=FOLDER               Export it: where everything below is kept. Other accounts must be able to reach it.
#   PEERS_NETNS=FILE           Export it to put the servers, and the calls below, in that network namespace (/proc/PID/ns/net or
#                              /run/netns/NAME, with lo up). Without it they use the caller's. The ports are fixed, so use one.
#   PEERS_ADDRESS=IP           Export it before sourcing this, to serve at that address of the namespace in place of localhost.
#   start_issuer [SECONDS]     Serves $ISSUER. Access tokens live SECONDS (600). Each refresh token works once.
#   start_xrootd               Serves $PEERS/data as $STORAGE, which is also the default audience. It starts with in/frames and
#                              an empty out/. It takes tokens of $ISSUER, and goes on taking one for 60 s after it first saw it.
#   configure_xrootd           Only writes its files, $PEERS/xrootd/xrootd.cfg and $PEERS/data, for an XRootD that runs elsewhere.
#   stop_peers
#
# For a [providers.NAME] section: issuer = $ISSUER, ca_file = $PEERS/ca.pem (or ca_dir = $PEERS/certs), client_id = "basic" and
# client_secret_file = $PEERS/client.secret (root's, mode 600: copy it for another account). The other clients are post, key
# (with $PEERS/client.key), public, robot (client credentials), opaque, rs256 and scitokens. $OTHER_STORAGE is a second audience.
# The code flow needs redirect_uri = $REDIRECT and authorization_parameters = { prompt = "consent" }.
#
# Playing the user, who may have any name:
#   approve_device USER CODE         Approves a device login.
#   approve_code USER ADDRESS        Approves a code login, and prints the address at which the browser ends.
#   new_refresh_token USER SCOPES    Prints a refresh token of the client basic, to import. No polling interval to wait for.
#   revoke_grants USER               Ends all of that user's logins, and fails if there were none.
#   set_token_life SECONDS [USER]    For access tokens issued from now on.
#
# Looking:
#   issuer_requests [JQ-CONDITION]   One JSON object a line for each call to the issuer: endpoint (token, revocation,
#                                    device_authorization, discovery), client, auth, user, grant_type, scopes, audiences, pkce,
#                                    status, error, detail (such as "refresh token already used") and the new refresh_token.
#   storage_get TOKEN PATH, storage_put TOKEN PATH TEXT    Print XRootD's HTTP status: 200 or 403.
#   peer_curl ARGUMENT...            curl in the namespace, trusting the CA.
#   trusting_peers COMMAND...        Runs it in the namespace, with the CA as the whole of the system's store.

PEERS_SOURCE=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
ISSUER=https://${PEERS_ADDRESS:-localhost}:19000
STORAGE=https://${PEERS_ADDRESS:-localhost}:19094
OTHER_STORAGE=https://${PEERS_ADDRESS:-localhost}:19095
# shellcheck disable=SC2034
REDIRECT=http://127.0.0.1:1/done

need_issuer() {
  need_packages ca-certificates curl jq openssl iproute2
  local folder=$PEERS_SOURCE/issuer
  command -v node >/dev/null || need_packages nodejs
  [[ ! $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]] || return 0
  command -v npm >/dev/null || need_packages npm
  npm ci --prefix "$folder" --silent
}

need_xrootd() {
  need_packages curl openssl python3 xrootd-server xrootd-server-plugins xrootd-scitokens-plugins
}

# Replaces the shell, so that a server started with & keeps the id that $! gave.
_exec_beside_peers() {
  exec ${PEERS_NETNS:+nsenter "--net=$PEERS_NETNS"} env -u https_proxy -u HTTPS_PROXY -u all_proxy -u ALL_PROXY "$@"
}

# scitokens-cpp reads no setting for its CAs, so the system's store is covered in a mount namespace.
_exec_trusting_peers() {
  # shellcheck disable=SC2016
  _exec_beside_peers unshare --mount sh -c 'mount --bind "$0" /etc/ssl/certs && exec "$@"' "$PEERS/certs" "$@"
}

trusting_peers() (_exec_trusting_peers "$@")

peer_curl() (_exec_beside_peers curl --silent --show-error --max-time 30 --cacert "$PEERS/ca.pem" "$@")

_make_keys() (
  [[ ! -f $PEERS/ca.pem ]] || return 0
  set -e
  install -d -m 755 "$PEERS" "$PEERS/certs"
  cd "$PEERS"
  umask 077
  local new=(openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256)
  "${new[@]}" -subj '/CN=Throwaway CA' -keyout ca.key -out ca.pem -addext keyUsage=critical,keyCertSign,cRLSign 2>openssl.log
  "${new[@]}" -subj /CN=localhost -keyout host.key -out host.pem -CA ca.pem -CAkey ca.key \
    -addext basicConstraints=CA:FALSE \
    -addext "subjectAltName=DNS:localhost,DNS:issuer.test,IP:127.0.0.1${PEERS_ADDRESS:+,IP:$PEERS_ADDRESS}" 2>openssl.log
  openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out client.key
  openssl rand -hex 16 >client.secret
  chmod 644 ca.pem host.pem
  install -m 644 ca.pem certs/ca-certificates.crt
  install -m 644 ca.pem "certs/$(openssl x509 -noout -hash -in ca.pem).0"
)

# await_server NAME PID TEXT: records the id, and waits for the text in $PEERS/NAME.log.
await_server() {
  echo "$2" >"$PEERS/$1.pid"
  local deadline=$((SECONDS + 90))
  until grep -qs -- "$3" "$PEERS/$1.log"; do
    if ((SECONDS > deadline)) || ! kill -0 "$2" 2>/dev/null; then
      echo "error: $1 did not start. Its log ends:" >&2
      tail -n 20 "$PEERS/$1.log" >&2
      return 1
    fi
    sleep 0.1
  done
}

# Descriptor 3 is closed for each server because bats waits for whoever holds it.
start_issuer() {
  _make_keys
  install -m 600 /dev/null "$PEERS/requests.jsonl"
  _exec_beside_peers node "$PEERS_SOURCE/issuer/main.js" "$PEERS" "${ISSUER##*:}" "${1:-600}" "$STORAGE" "$OTHER_STORAGE" \
    </dev/null >"$PEERS/issuer.log" 2>&1 3>&- &
  await_server issuer $! 'The issuer is ready'
}

configure_xrootd() {
  _make_keys
  local home=$PEERS/xrootd
  install -d "$home" "$PEERS"/data{,/in,/out}
  install -m 400 "$PEERS/host.key" "$PEERS/host.pem" "$home"
  install -m 644 <(echo 'strain data') "$PEERS/data/in/frames"
  install -m 644 /dev/stdin "$home/scitokens.cfg" <<END
[Global]
onmissing = deny
audience = $STORAGE

[Issuer oidc-provider]
base_path = /
issuer = $ISSUER
END
  install -m 644 /dev/stdin "$home/xrootd.cfg" <<END
xrd.port ${STORAGE##*:}
xrd.protocol XrdHttp:${STORAGE##*:} libXrdHttp.so
xrd.network nodnr
xrd.tls $home/host.pem $home/host.key
xrd.tlsca certfile $PEERS/ca.pem
all.adminpath $home
all.pidpath $home
all.export /
oss.localroot $PEERS/data
ofs.authorize
ofs.authlib libXrdAccSciTokens.so config=$home/scitokens.cfg
http.header2cgi Authorization authz
END
}

start_xrootd() {
  local home=$PEERS/xrootd
  configure_xrootd
  chown -R xrootd: "$home" "$PEERS/data"
  _exec_trusting_peers env XDG_CACHE_HOME="$home" python3 "$PEERS_SOURCE/activate.py" "${STORAGE##*:}" xrootd \
    xrootd -c "$home/xrootd.cfg" </dev/null >"$PEERS/xrootd.log" 2>&1 3>&- &
  await_server xrootd $! '-- xrootd .* initialization completed'
}

stop_peers() {
  local file
  for file in "$PEERS"/{issuer,xrootd}.pid; do
    [[ -f $file ]] || continue
    kill "$(<"$file")" 2>/dev/null || true
    rm "$file"
  done
}

approve_device() {
  local jar secret page
  jar=$(mktemp -p "$PEERS")
  secret=$(peer_curl -c "$jar" "$ISSUER/device" | sed -n 's/.*name="xsrf" value="\([^"]*\)".*/\1/p')
  page=$(peer_curl -L -b "$jar" -H "x-user: $1" -d "xsrf=$secret" -d "user_code=$2" -d confirm=yes "$ISSUER/device")
  [[ $page == *'Sign-in Success'* ]] || { echo "error: the issuer did not approve the code '$2': $page" >&2; return 1; }
}

approve_code() {
  # The last redirect is to plain http, which curl is told not to follow; that is its exit code 1.
  local end
  end=$(peer_curl -L --proto-redir =https -b /dev/null -H "x-user: $1" -o /dev/null -w '%{url_effective}' "$2" 2>&1) || true
  grep -o "$REDIRECT?.*" <<<"$end" || { echo "error: the issuer did not approve the login: $end" >&2; return 1; }
}

new_refresh_token() {
  local client=(-u "basic:$(<"$PEERS/client.secret")") start
  start=$(peer_curl "${client[@]}" --data-urlencode "scope=offline_access $2" "$ISSUER/device/auth")
  approve_device "$1" "$(jq -r .user_code <<<"$start")" || return
  peer_curl "${client[@]}" -d grant_type=urn:ietf:params:oauth:grant-type:device_code \
    -d "device_code=$(jq -r .device_code <<<"$start")" "$ISSUER/token" | jq -er .refresh_token
}

revoke_grants() { (($(peer_curl "$ISSUER/control/revoke?user=$1") > 0)); }

set_token_life() { peer_curl --fail "$ISSUER/control/life?seconds=$1&user=${2-}"; }

issuer_requests() { jq -c "select(${1:-true})" "$PEERS/requests.jsonl"; }

storage_get() { peer_curl -o /dev/null -w '%{http_code}' -H "Authorization: Bearer $1" "$STORAGE$2"; }

storage_put() { peer_curl -o /dev/null -w '%{http_code}' -H "Authorization: Bearer $1" -X PUT --data-binary "$3" "$STORAGE$2"; }
