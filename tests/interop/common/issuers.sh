# shellcheck shell=bash
# Debian's glewlwyd and LemonLDAP::NG, and the stand-ins for production issuers, on loopback. Source this after peers.sh, as root.
# They use its PEERS, PEERS_NETNS, CA and client secret ($PEERS/client.secret).
#
#   need_glewlwyd, need_lemonldap    Install them. These need the network, so call them outside any namespace.
#   stop_issuers
#
# glewlwyd serves $GLEWLWYD over https, with device and code logins. Each refresh token works once.
#   start_glewlwyd SCOPE...          It knows openid, offline_access and these scopes, and the client tm, which redirects to $REDIRECT.
#   glewlwyd_add_client ID REDIRECT  Another client, with the same secret. It may name $STORAGE or $OTHER_STORAGE as its resource.
#   glewlwyd_approve_device USER CODE [CLIENT]
#   glewlwyd_approve_code USER ADDRESS [CLIENT]    Prints the address at which the browser ends. A user may have any name.
#   glewlwyd_revoke USER             Ends that user's logins, and fails if there were none.
#   glewlwyd_logins USER             Prints how many of that user's refresh tokens work.
#
# LemonLDAP::NG serves $LEMONLDAP over plain HTTP/1.0, with code logins only. Its users are dwho, rtyler and msmith.
#   start_lemonldap [REDIRECT]       The client tm gets JWT access tokens, and the client opaque gets opaque ones.
#   lemonldap_approve_code USER ADDRESS            Prints the address at which the browser ends.
#   lemonldap_revoke USER            Deletes that user's refresh tokens, and fails if there were none.
#
# A stand-in is fermilab, ligo, pelican or iam. It serves https, and has the client tm.
#   start_stand_in KIND PORT [OPTION]...           The options are those of stand-in-issuer.
#   stand_in_address KIND            Prints its issuer.
#   stand_in KIND CONTROL [FIELD=VALUE]...         Plays a user, as in: stand_in fermilab approve user=ann code=BCDF

GLEWLWYD_ORIGIN=https://localhost:19210
GLEWLWYD=$GLEWLWYD_ORIGIN/api/oidc
LEMONLDAP=http://127.0.0.1:19220

need_glewlwyd() { need_packages curl jq openssl iproute2 sqlite3 glewlwyd; }

# The portal needs the libraries that it only recommends. Without one, it says no more than "Initialization failed".
need_lemonldap() {
  need_packages curl jq openssl iproute2 liblemonldap-ng-portal-perl libplack-perl libstring-random-perl libio-string-perl \
    libcrypt-openssl-{bignum,rsa,x509}-perl libclass-xsaccessor-perl libgd-securityimage-perl libimage-magick-perl \
    libemail-sender-perl libmime-tools-perl libunicode-string-perl
}

stop_issuers() {
  local file
  for file in "$PEERS"/{glewlwyd,lemonldap,stand-in-*}.pid; do
    [[ -f $file ]] || continue
    kill "$(<"$file")" 2>/dev/null || true
    rm "$file"
  done
}

# _make_home NAME: a private folder with a new RSA key, as sign.key and sign.pub.
_make_home() {
  _make_keys
  rm -rf "${PEERS:?}/$1"
  install -d -m 700 "$PEERS/$1"
  openssl genrsa -traditional -out "$PEERS/$1/sign.key" 2048 2>/dev/null
  openssl rsa -in "$PEERS/$1/sign.key" -pubout -out "$PEERS/$1/sign.pub" 2>/dev/null
}

# _glewlwyd_api USER METHOD PATH JQ-ARGUMENT...: sends the JSON that jq makes, in that user's session.
_glewlwyd_api() {
  local jar=$PEERS/glewlwyd/$1.cookies
  jq -n "${@:4}" | peer_curl --fail-with-body -b "$jar" -c "$jar" -X "$2" --json @- "$GLEWLWYD_ORIGIN/api/$3"
}

_glewlwyd_sql() { sqlite3 -cmd '.timeout 10000' "$PEERS/glewlwyd/db" "$1"; }

# shellcheck disable=SC2016 # These variables are jq's.
start_glewlwyd() {
  _make_home glewlwyd
  local home=$PEERS/glewlwyd scope
  sqlite3 "$home/db" </usr/share/dbconfig-common/data/glewlwyd/install/sqlite3 >/dev/null
  cat >"$home/conf" <<END
bind_address = "127.0.0.1"
port = ${GLEWLWYD_ORIGIN##*:}
external_url = "$GLEWLWYD_ORIGIN"
api_prefix = "api"
login_url = "login.html"
use_secure_connection = true
secure_connection_key_file = "$PEERS/host.key"
secure_connection_pem_file = "$PEERS/host.pem"
log_mode = "file"
log_file = "$PEERS/glewlwyd.log"
log_level = "INFO"
admin_scope = "g_admin"
profile_scope = "g_profile"
hash_algorithm = "SHA512"
database = { type = "sqlite3"; path = "$home/db"; }
user_module_path = "/usr/lib/glewlwyd/user"
user_auth_scheme_module_path = "/usr/lib/glewlwyd/scheme"
client_module_path = "/usr/lib/glewlwyd/client"
plugin_module_path = "/usr/lib/glewlwyd/plugin"
END
  : >"$PEERS/glewlwyd.log"
  _exec_beside_peers glewlwyd -c "$home/conf" </dev/null >>"$PEERS/glewlwyd.log" 2>&1 3>&- &
  await_server glewlwyd $! 'Glewlwyd started' || return
  # It logs that line before it listens.
  peer_curl --retry 30 --retry-connrefused --retry-delay 1 -o /dev/null "$GLEWLWYD_ORIGIN/config" 2>/dev/null

  # The schema comes with this account, and with the scope openid.
  _glewlwyd_api admin POST auth/ '{username: "admin", password: "password"}'
  for scope in offline_access "$@"; do
    _glewlwyd_api admin POST scope/ --arg name "$scope" '{$name, display_name: $name, password_required: true, scheme: {}}'
  done
  jq -n '["openid", "offline_access"] + $ARGS.positional' --args "$@" >"$home/scopes"
  _glewlwyd_api admin POST mod/plugin/ --arg iss "$GLEWLWYD" --rawfile key "$home/sign.key" --rawfile cert "$home/sign.pub" \
    --slurpfile scopes "$home/scopes" '
    def switches(value): map({(.): value}) | add;
    {module: "oidc", name: "oidc", enabled: true, parameters: ({
      $iss, $key, $cert, "jwt-type": "rsa", "jwt-key-size": "256", "subject-type": "public", "allowed-scope": $scopes[0],
      "access-token-duration": 600, "refresh-token-duration": 86400, "refresh-token-one-use": "always", "code-duration": 600,
      "device-authorization-expiration": 600, "device-authorization-interval": 1, "name-claim": "mandatory", "email-claim": "mandatory",
      "resource-client-property": "resource", "resource-scope": {}, "introspection-revocation-auth-scope": [], scope: [], claims: []
    } + (["jwks-show", "allow-non-oidc", "pkce-allowed", "refresh-token-rolling", "resource-allowed", "resource-change-allowed",
          "introspection-revocation-" + ("allowed", "allow-target-client"),
          "auth-type-\("code", "device", "refresh", "id-token")-enabled"] | switches(true))
      + (["auth-type-\("token", "none", "password", "client")-enabled"] | switches(false)))}'
  glewlwyd_add_client tm "$REDIRECT"
}

# shellcheck disable=SC2016
glewlwyd_add_client() {
  _glewlwyd_api admin POST client/ --arg id "$1" --arg redirect "$2" --rawfile secret "$PEERS/client.secret" '{
    client_id: $id, name: $id, enabled: true, confidential: true, password: ($secret | rtrimstr("\n")), scope: [],
    redirect_uri: [$redirect], resource: $ARGS.positional, token_endpoint_auth_method: ["client_secret_basic", "client_secret_post"],
    authorization_type: ["code", "device_authorization", "refresh_token", "delete_token"]}' --args "$STORAGE" "$OTHER_STORAGE"
}

# _glewlwyd_visit USER CLIENT ADDRESS: makes the user if need be, signs in, consents to every scope, and prints where the page leads.
# shellcheck disable=SC2016
_glewlwyd_visit() {
  local given=(--arg username "$1" --arg password "password-of-$1" --slurpfile scopes "$PEERS/glewlwyd/scopes")
  [[ -f $PEERS/glewlwyd/$1.cookies ]] || _glewlwyd_api admin POST user/ "${given[@]}" \
    '{$username, $password, name: $username, email: "\($username)@site.test", enabled: true, scope: ($scopes[0] + ["g_profile"])}'
  _glewlwyd_api "$1" POST auth/ "${given[@]}" '{$username, $password}'
  _glewlwyd_api "$1" PUT "auth/grant/$2" "${given[@]}" '{scope: ($scopes[0] | join(" "))}'
  peer_curl -b "$PEERS/glewlwyd/$1.cookies" -o /dev/null -w '%{redirect_url}\n' "$3&g_continue"
}

# _expect_address TEXT: passes on the address that it reads, if that has the text.
_expect_address() {
  local address
  address=$(cat)
  [[ $address == *"$1"* ]] || { echo "error: the issuer did not approve the login, and led to '$address'" >&2; return 1; }
  echo "$address"
}

glewlwyd_approve_device() { _glewlwyd_visit "$1" "${3:-tm}" "$GLEWLWYD/device?code=$2" | _expect_address deviceComplete >/dev/null; }

glewlwyd_approve_code() { _glewlwyd_visit "$1" "${3:-tm}" "$2" | _expect_address code=; }

glewlwyd_logins() { _glewlwyd_sql "select count(*) from gpo_refresh_token where gpor_enabled and gpor_username = '$1'"; }

glewlwyd_revoke() {
  (($(glewlwyd_logins "$1") > 0)) && _glewlwyd_sql "update gpo_refresh_token set gpor_enabled = 0 where gpor_username = '$1'"
}

start_lemonldap() {
  _make_home lemonldap
  local home=$PEERS/lemonldap
  mkdir -p "$home"/{conf,cache,sessions/lock,psessions/lock}
  # This starts from the package's demonstration settings, which have the three users.
  jq --arg home "$home" --arg address "$LEMONLDAP" --arg redirect "${1:-$REDIRECT}" --rawfile secret "$PEERS/client.secret" \
    --rawfile private "$home/sign.key" --rawfile public "$home/sign.pub" '
    def client($id; $jwt): {
      ClientID: $id, ClientSecret: ($secret | rtrimstr("\n")), RedirectUris: $redirect, BypassConsent: 1, AllowOffline: 1,
      RefreshToken: 1, AccessTokenJWT: $jwt, AccessTokenExpiration: 600, AccessTokenSignAlg: "RS256", IDTokenSignAlg: "RS256"
    } | {($id): with_entries(.key = "oidcRPMetaDataOptions\(.key)")};
    (.. | strings) |= sub("^/var/(lib|cache)/lemonldap-ng"; $home)
    | .portal = "\($address)/" | .domain = "127.0.0.1" | .key = $secret[:16] | .notification = 0 | .requireToken = 0
    | .issuerDBOpenIDConnectActivation = 1 | .oidcServiceMetaDataIssuer = $address
    | .oidcServicePrivateKeySig = $private | .oidcServicePublicKeySig = $public | .oidcServiceKeyIdSig = "first"
    | .oidcRPMetaDataOptions = client("tm"; 1) + client("opaque"; 0)
    | .oidcRPMetaDataExportedVars = (.oidcRPMetaDataOptions | map_values({email: "mail", preferred_username: "uid"}))' \
    /var/lib/lemonldap-ng/conf/lmConf-1.json >"$home/conf/lmConf-1.json"
  cat >"$home/ini" <<END
[configuration]
type = File
dirName = $home/conf
[all]
logger = Lemonldap::NG::Common::Logger::Std
userLogger = Lemonldap::NG::Common::Logger::Std
logLevel = notice
[portal]
languages = en
templateDir = /usr/share/lemonldap-ng/portal/templates
staticPrefix = /static
END
  _exec_beside_peers env LLNG_DEFAULTCONFFILE="$home/ini" plackup --no-default-middleware --listen "${LEMONLDAP#http://}" \
    /usr/share/lemonldap-ng/portal/htdocs/index.psgi </dev/null >"$PEERS/lemonldap.log" 2>&1 3>&- &
  await_server lemonldap $! 'Accepting connections'
}

lemonldap_approve_code() {
  local session
  session=$(peer_curl -H 'Accept: application/json' -d "user=$1" -d "password=$1" "$LEMONLDAP/" | jq -er .id) || return
  peer_curl -b "lemonldap=$session" -H 'Accept: text/html' -o /dev/null -w '%{redirect_url}\n' "$2" | _expect_address code=
}

lemonldap_revoke() {
  local file found=1
  for file in "$PEERS"/lemonldap/sessions/*; do
    if [[ -f $file ]] && jq -e --arg user "$1" '._type == "refresh_token" and ._session_uid == $user' "$file" >/dev/null; then
      rm "$file"
      found=0
    fi
  done
  return $found
}

start_stand_in() {
  _make_keys
  _exec_beside_peers env DOTNET_EnableDiagnostics=0 "$PEERS_SOURCE/../../../artifacts/bin/TokenManager.StandIn/release/stand-in-issuer" \
    "$1" --listen "${PEERS_ADDRESS:-127.0.0.1}:$2" --host "${PEERS_ADDRESS:-localhost}" \
    --certificate "$PEERS/host.pem" --key "$PEERS/host.key" \
    --client-id tm --secret-file "$PEERS/client.secret" "${@:3}" </dev/null >"$PEERS/stand-in-$1.log" 2>&1 3>&- &
  await_server "stand-in-$1" $! 'The issuer is ready'
}

stand_in_address() { sed -n 's/^The issuer is ready: //p' "$PEERS/stand-in-$1.log"; }

stand_in() {
  local field fields=()
  for field in "${@:3}"; do
    fields+=(--data-urlencode "$field")
  done
  peer_curl --fail-with-body -X POST "${fields[@]}" "$(stand_in_address "$1" | cut -d/ -f1-3)/control/$2"
}
