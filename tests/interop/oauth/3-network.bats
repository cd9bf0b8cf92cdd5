#!/usr/bin/env bats
source "$BATS_TEST_DIRNAME/checks.bash"

reaches() {
  import "$1"
  same "$(storage_get "$(ctl token "$1" --scope $READ)" /in/frames)" 200
}

start_http_proxy() {
  printf '%s\n' 'Port 19080' 'Listen 127.0.0.1' 'BasicAuth proxy-user proxy-password' >"$home/proxy.conf"
  start proxy stdbuf -oL tinyproxy -d -c proxy.conf
  says proxy 'Accepting connections'
}

@test "a CA in a hashed directory" {
  reaches hashed
}

@test "a CA in the system's store or in X509_CERT_DIR, and a refusal that names the host while it is in neither" {
  refused 5 'localhost:19000' ctl login system --scope $READ
  says refusal 'Throwaway CA.*ca_file'

  restart_daemon X509_CERT_DIR=$PEERS/certs
  reaches system

  mount --bind $PEERS/certs /etc/ssl/certs
  restart_daemon
  token=$(ctl token system --scope $WRITE) || true
  umount /etc/ssl/certs
  same "$(claim scope "$token")" $WRITE
}

@test "an HTTP proxy that wants a password" {
  start_http_proxy
  reaches http-proxy
  says proxy 'CONNECT localhost:19000'
}

@test "a SOCKS5 proxy that wants a password" {
  start proxy microsocks -i 127.0.0.1 -p 19081 -u proxy-user -P proxy-password
  listens() { [[ -n $(ss -Hltn 'sport = 19081') ]]; }
  eventually listens
  reaches socks-proxy
  says proxy 'connected to localhost:19000'
}

@test "an issuer without discovery, behind the proxy of the daemon's environment, which loopback does not use" {
  start_http_proxy
  restart_daemon https_proxy=http://proxy-user:proxy-password@127.0.0.1:19080

  reaches fixed
  reaches steady

  same "$(grep -o 'CONNECT [a-z.]*:19000' "$(log proxy)" | sort -u)" 'CONNECT issuer.test:19000'
}

@test "no_proxy covers the hosts below a domain, as it does for curl" {
  start_http_proxy
  restart_daemon https_proxy=http://proxy-user:proxy-password@127.0.0.1:19080 NO_PROXY=localhost,test

  reaches fixed

  same "$(grep -c CONNECT "$(log proxy)")" 0
}
