# shellcheck shell=bash
# NGINX with tokengate, and XRootD, from the shipped configurations and for any issuer. It builds on ../oauth/site.sh, which has
# accounts and the programs, and on ../common/peers.sh, whose CA signs every certificate.
#
#   trust ISSUER [BASE-PATH [SETTING]...]   Adds an issuer for the servers that start next. The base path is / by default.
#   start_nginx, start_gate, start_xrootd_from_shipped, or start_data_servers for all three
#   stop_server NAME                        nginx, gate or xrootd.
#   stop_data_servers                       Also forgets the issuers, their cached keys and the data.
#
# NGINX serves $DATA/nginx as $WEBDAV, with HTTP/2 at ::1, and XRootD serves $DATA/xrootd as $STORAGE.
# Each address is also that server's audience. Both start with frames/H1.gwf, which says "strain data", and an empty out/.
#
#   status TOKEN CURL-ARGUMENT...           Prints the HTTP status. The body is then in $DATA/body, the headers in $DATA/headers.

# shellcheck source=../oauth/site.sh
source "$(dirname "${BASH_SOURCE[0]}")/../oauth/site.sh"

DATA=$SITE/data
WEBDAV=https://localhost:19443
SHIPPED=$SITE/shipped
RECENT_XROOTD=/var/cache/token-manager-interop/xrootd-5.9.2

need_data_servers() {
  need_xrootd
  need_conda_forge $RECENT_XROOTD xrootd xrootd=5.9.2
  need_packages nginx xrootd-client rclone davix gfal2-util-scripts gfal2-plugin-http gfal2-plugin-file
}

# make_data_site REPOSITORY
make_data_site() {
  make_site "$1"
  copy_program tokengate "${TOKEN_MANAGER_PROGRAMS:-$1/artifacts/bin/TokenManager.Gate/release}"
  cp -r "$1/packaging/tokengate" $SHIPPED
  chmod -R a+rX $SITE/bin $SHIPPED
  add_account tokengate
  _make_keys
}

trust() {
  mkdir -p $DATA
  local name
  name=issuer$(grep -cs '^issuer' $DATA/issuers.toml || true)
  printf '\n[issuers.%s]\nissuer = "%s"\nbase_path = "%s"\nca_file = "%s"\n' "$name" "$1" "${2:-/}" $PEERS/ca.pem >>$DATA/issuers.toml
  printf '%s\n' "${@:3}" >>$DATA/issuers.toml
  printf '\n[Issuer %s]\nissuer = %s\nbase_path = %s\n' "$name" "$1" "${2:-/}" >>$DATA/issuers.cfg
}

# make_root FOLDER ACCOUNT GROUP: with the owners and modes that the manual gives.
make_root() {
  [[ ! -d $1 ]] || return 0
  install -d -m 2750 -o "$2" -g "$3" "$1" "$1/frames" "$1/out"
  install -m 640 -o "$2" -g "$3" <(echo 'strain data') "$1/frames/H1.gwf"
}

start_gate() {
  make_root $DATA/nginx www-data "$(id -g tokengate)"
  install -d -o tokengate /run/tokengate $DATA/gate-keys
  sed "s|https://data.example|$WEBDAV|; s|/srv/data|$DATA/nginx|; s|/var/cache/tokengate|$DATA/gate-keys|" $SHIPPED/config.toml |
    cat - $DATA/issuers.toml >$DATA/gate.toml
  : >$PEERS/gate.log
  become tokengate tokengate --config $DATA/gate.toml </dev/null >>$PEERS/gate.log 2>&1 &
  await_server gate $! ' keys '
}

start_nginx() {
  make_root $DATA/nginx www-data "$(id -g tokengate)"
  install -d -m 2750 -o www-data -g "$(id -g tokengate)" $DATA/nginx-uploads
  sed -E "s|listen 443 ssl;|listen 127.0.0.1:${WEBDAV##*:} ssl; listen [::1]:${WEBDAV##*:} ssl http2;|
    s|/etc/ssl/data.example/cert.pem|$PEERS/host.pem|; s|/etc/ssl/data.example/key.pem|$PEERS/host.key|
    s|/srv/data|$DATA/nginx|; s|/var/log/nginx|$DATA|; s|/usr/share/tokengate|$SHIPPED|" $SHIPPED/nginx-site.conf >$DATA/site.conf
  cat >$DATA/nginx.conf <<END
user www-data;
daemon off;
pid $DATA/nginx.pid;
error_log stderr notice;
events { }
http {
  access_log off;
  $(printf "%s_temp_path $DATA/nginx-temp; " client_body proxy fastcgi scgi uwsgi)
  include $DATA/site.conf;
}
END
  : >$PEERS/nginx.log
  nginx -c $DATA/nginx.conf </dev/null >>$PEERS/nginx.log 2>&1 3>&- &
  await_server nginx $! 'start worker process '
}

# XROOTD names another program than Debian's. It listens on every address, and the suite's namespace has only loopback.
start_xrootd_from_shipped() {
  local home=$DATA/xrootd-home
  make_root $DATA/xrootd xrootd xrootd
  install -d -o xrootd -g xrootd $home
  install -o xrootd -m 400 $PEERS/host.key $home/key.pem
  install -o xrootd -m 400 $PEERS/host.pem $home/cert.pem
  sed "s|https://data.example:1094|$STORAGE|; /^\[Issuer/,\$d" $SHIPPED/xrootd-scitokens.cfg | cat - $DATA/issuers.cfg >$home/scitokens.cfg
  sed -E "s|1094|${STORAGE##*:}|; s#/(etc|run|var/spool)/xrootd#$home#g; s|/srv/data|$DATA/xrootd|" $SHIPPED/xrootd.cfg >$home/xrootd.cfg
  echo 'xrd.network nodnr' >>$home/xrootd.cfg
  : >$PEERS/xrootd.log
  _exec_trusting_peers env XDG_CACHE_HOME=$home setpriv --reuid xrootd --regid xrootd --clear-groups \
    "${XROOTD:-xrootd}" -c $home/xrootd.cfg </dev/null >>$PEERS/xrootd.log 2>&1 3>&- &
  await_server xrootd $! '-- xrootd .* initialization completed'
}

start_data_servers() {
  start_gate
  start_nginx
  start_xrootd_from_shipped
}

stop_server() {
  [[ -f $PEERS/$1.pid ]] || return 0
  local pid
  pid=$(<"$PEERS/$1.pid")
  rm "$PEERS/$1.pid"
  kill "$pid" 2>/dev/null || true
  eventually is_gone "$pid"
}

stop_data_servers() {
  stop_server nginx
  stop_server gate
  stop_server xrootd
  rm -rf $DATA
}

status() {
  rm -f $DATA/{body,headers}
  peer_curl --path-as-is --resolve "${WEBDAV#*//}:127.0.0.1" -o $DATA/body -D $DATA/headers -w '%{http_code}' ${1:+-H "Authorization: Bearer $1"} "${@:2}"
}
