# shellcheck shell=bash
# A site in the container: oidc-provider and XRootD beside it, the steps of docs/operating.md, and the main job.

bats_require_minimum_version 1.5.0

# shellcheck source=../common/peers.sh
source "$BATS_TEST_DIRNAME/../common/peers.sh"
# shellcheck source=container.sh
source "$BATS_TEST_DIRNAME/container.sh"

CONFIG=/etc/token-manager/config.toml
READ=storage.read:/in
WRITE=storage.create:/out

open_site() {
  BOX=$(mktemp -d /var/tmp/token-manager-box.XXXXXX)
  chmod 755 "$BOX"
  export BOX PEERS=$BOX/peers
  create_container
  boot_container
  start_issuer 600
  start_xrootd
  put /etc/ssl/peers.pem <"$PEERS/ca.pem"
  inside useradd alice
}

close_site() {
  stop_peers
  destroy_container
  rm -rf --one-file-system "$BOX"
}

# For teardown: bats shows it only for a check that failed.
show_journal() { inside journalctl --unit 'token-manager.*' --lines 25 --no-pager || true; }

# What the shipped configuration tells the operator to do.
add_provider() {
  put /etc/token-manager/ligo.secret -o token-manager -m 600 <"$PEERS/client.secret"
  inside tee -a "$CONFIG" >/dev/null <<END

[providers.ligo]
issuer = "$ISSUER"
client_id = "basic"
client_secret_file = "/etc/token-manager/ligo.secret"
ca_file = "/etc/ssl/peers.pem"
END
  inside tokenctl reload
  inside tokenctl doctor
}

# log_in ACCOUNT: by the device flow.
log_in() {
  local said=$BOX/login.log code='[A-Z]{4}-[A-Z]{4}'
  : >"$said"
  as "$1" tokenctl login ligo --scope "$READ $WRITE" >"$said" 2>&1 3>&- &
  eventually grep -E "$code" "$said"
  approve_device "$1" "$(grep -oE -m 1 "$code" "$said" | head -n 1)"
  wait $! || { cat "$said" >&2 && return 1; }
}

# import_login ACCOUNT: the same outcome, with no polling interval to wait for.
import_login() { new_refresh_token "$1" "$READ $WRITE" | as "$1" tokenctl login ligo --scope "$READ $WRITE" --refresh-token-file -; }

# main_job ACCOUNT NAME [COMMAND]: reads its input, runs the command, cannot write meanwhile, and then writes /out/NAME.
main_job() {
  local curl="curl -sS --cacert /etc/ssl/peers.pem --oauth2-bearer \$(cat \$BEARER_TOKEN_FILE)"
  as "$1" tokenctl run --provider ligo --id "$2" --stage-in "$READ" --execute "$READ" --stage-out "$WRITE" \
    --stage-in-command "$curl --fail -o $2 $STORAGE/in/frames" \
    --stage-out-command "$curl --fail -o /dev/null -T $2 $STORAGE/out/$2" \
    -- sh -ec "${3:-true}; test \$($curl -o /dev/null -w '%{http_code}' -T $2 $STORAGE/out/$2) = 403"
  cmp "$PEERS/data/in/frames" "$PEERS/data/out/$2"
}

# unit PROPERTY
unit() { inside systemctl show token-manager.service --value --property "$1"; }

# unit_has PROPERTY VALUE
unit_has() { [[ $(unit "$1") == "$2" ]]; }

# What must outlive a removal.
kept_files() { inside sh -c 'sha256sum /etc/token-manager/master.key /etc/token-manager/ligo.secret; ls /var/lib/token-manager/store.db'; }

# The issuer ends a login when it sees one of its refresh tokens twice.
no_refresh_token_was_reused() { [[ -z $(issuer_requests '.detail == "refresh token already used"') ]]; }
