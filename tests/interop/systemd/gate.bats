#!/usr/bin/env bats
# tokengate's package under a real systemd. curl plays NGINX here; the data suite has the real one.
source "$BATS_TEST_DIRNAME/site.sh"

setup_file() { open_site; }

teardown_file() { close_site; }

teardown() { inside journalctl --unit 'tokengate.*' --lines 25 --no-pager || true; }

# ask METHOD PATH: prints the gate's status.
ask() {
  inside curl -s -o /dev/null -w '%{http_code}' --unix-socket /run/tokengate/gate.sock -H "Authorization: Bearer $(<"$BOX/token")" \
    -H "Tokengate-Method: $1" -H 'Tokengate-Root: "/srv/data"' -H "Tokengate-Path: \"$2\"" http://tokengate/
}

@test "tokengate installs without starting, and says what its configuration lacks" {
  put /root/gate.deb <"$(echo "$RELEASED"/tokengate_*.deb)"
  inside dpkg -i /root/gate.deb
  run ! inside systemctl is-active --quiet tokengate.socket tokengate.service
  run -2 inside tokengate check
  [[ $output == *'no issuer is trusted'* ]]
}

@test "tokengate fetches keys and sees the files from inside its sandbox" {
  inside install -d -m 2750 -o www-data -g tokengate /srv/data /srv/data/out
  put /srv/data/out/old </dev/null
  printf '[issuers.ligo]\nissuer = "%s"\nbase_path = "/"\nca_file = "/etc/ssl/peers.pem"\n' "$ISSUER" |
    inside tee -a /etc/tokengate/config.toml >/dev/null
  inside sed -i "s|https://data.example|$STORAGE|" /etc/tokengate/config.toml
  inside tokengate check
  inside systemctl enable --now tokengate
  inside systemd-analyze security --threshold=20 tokengate.service >/dev/null

  peer_curl -u "basic:$(<"$PEERS/client.secret")" -d grant_type=refresh_token \
    -d "refresh_token=$(new_refresh_token alice "$READ $WRITE")" "$ISSUER/token" | jq -er .access_token >"$BOX/token"
  [[ "$(ask GET /in/frames) $(ask GET /out/old) $(ask PUT /out/new) $(ask PUT /out/old)" == '204 403 204 403' ]]
}

@test "tokengate comes back from a crash with the issuer stopped, and the request that waited is answered" {
  stop_peers
  before=$(inside systemctl show --value --property MainPID tokengate)
  inside systemctl kill --signal KILL tokengate.service
  eventually inside test ! -e "/proc/$before"
  [[ $(ask GET /in/frames) == 204 ]]
}

@test "a purge of tokengate leaves no socket, configuration or cache" {
  inside dpkg --purge tokengate
  inside test ! -e /run/tokengate/gate.sock -a ! -e /etc/tokengate -a ! -e /var/cache/tokengate
}
