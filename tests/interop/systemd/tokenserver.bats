#!/usr/bin/env bats
# The life of tokenserver's .deb on one host, in order.

bats_require_minimum_version 1.5.0

# shellcheck source=container.sh
source "$BATS_TEST_DIRNAME/container.sh"

OWN=http://127.0.0.1:8470

setup_file() {
  BOX=$(mktemp -d /var/tmp/token-manager-box.XXXXXX)
  export BOX
  create_container
  boot_container
}

teardown_file() {
  destroy_container
  rm -rf --one-file-system "$BOX"
}

teardown() { inside journalctl --unit tokenserver --lines 25 --no-pager || true; }

install_deb() {
  cp "$1"/tokenserver_*.deb "$BOX/root/root/"
  inside sh -c 'apt-get install --yes --quiet /root/*.deb && rm /root/*.deb'
}

key_ids() { inside curl -sf $OWN/keys | jq -r '.keys[].kid'; }

# Prints the scope of a token for the shipped client itself, or the error.
own_scope() {
  # shellcheck disable=SC2016
  inside sh -c 'curl -s -d grant_type=client_credentials -d client_id=token-manager \
    --data-urlencode "client_secret=$(cat /etc/tokenserver/token-manager.secret)" "$0/token"' $OWN | jq -r '.scope // .error'
}

has_scope() { [[ $(own_scope) == "$1" ]]; }

@test "the package starts a confined tokenserver on loopback, under its own account" {
  install_deb "$RELEASED"
  [[ $(inside systemctl show tokenserver --value -p ActiveState -p User | sort | xargs) == 'active tokenserver' ]]
  inside systemd-analyze security --threshold=20 tokenserver.service
  [[ $(inside stat -c '%a %U' /etc/tokenserver/master.key /var/lib/tokenserver/tokenserver.db | uniq) == '600 tokenserver' ]]
  inside curl -sf $OWN/grants | grep -q 'Sign in'
}

@test "root's commands work beside the service, and a reload takes a good policy only" {
  inside tokenserver set-password alice <<<'a long password'
  inside tokenserver rotate-key
  [[ $(key_ids | wc -l) == 2 && -z $(inside find /var/lib/tokenserver ! -user tokenserver) ]]

  has_scope unauthorized_client
  inside tee -a /etc/tokenserver/policy.toml <<<$'[rules.own]\nclients = ["token-manager"]'
  run ! inside systemctl reload tokenserver
  inside tee -a /etc/tokenserver/policy.toml <<<'scopes = ["read:/own"]'
  inside systemctl reload tokenserver
  eventually has_scope read:/own
}

@test "an upgrade, and a purge and a new install, keep the keys and the users" {
  before=$(key_ids)
  install_deb "$NEXT_RELEASE"
  has_scope read:/own
  inside apt-get purge --yes --quiet tokenserver
  run ! inside curl -sf $OWN/keys
  install_deb "$NEXT_RELEASE"
  [[ $(key_ids) == "$before" ]]
  inside tokenserver users | grep -q ^alice
}
