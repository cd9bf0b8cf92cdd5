#!/usr/bin/env bats
# The commands of docs/clients.md, and tokenctl's own staging, with the shipped examples of roles and storage.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/signin.sh"
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

REPOSITORY=$BATS_TEST_DIRNAME/../../..
HOME_OF_ALICE=$SITE/home/alice

at_this_site() { sed "s|data.example:1094|${STORAGE#*//}|g"; }

# in_shell SCRIPT: as alice, who trusts the suite's authority.
in_shell() {
  as alice USER=alice XDG_RUNTIME_DIR=$HOME_OF_ALICE TOKEN_MANAGER_SOCKET=/run/submit/api.sock X509_CERT_DIR=$PEERS/certs \
    {SSL_CERT_FILE,CURL_CA_BUNDLE}=$PEERS/ca.pem GFAL_PYTHONBIN=/usr/bin/python3 "PATH=$SITE/bin:$PYTHON_CLIENTS/bin:/usr/bin:/bin" \
    timeout 300 bash -ex -c "$1"
}

# log_in COMMAND
log_in() {
  local log=$BATS_FILE_TMPDIR/login.log
  : >"$log"
  in_shell "$1" >"$log" 2>&1 &
  eventually grep -q 'Your code' "$log"
  approve_login alice "$(grep -o "$TOKENSERVER/[^ ]*" "$log")"
  wait $!
}

setup_file() {
  start_tokenserver 'token_profile = "auto"'
  trust "$TOKENSERVER"
  start_data_servers
  add_account alice
  start_submit_host "$(
    sed -n '/^#\[providers.ligo.roles.default/,$ s/^#\([^ ]\)/\1/p' "$REPOSITORY/packaging/token-manager/config.toml" | at_this_site
    printf '[storage.nginx]\nurls = ["%s"]\nprovider = "ligo"\naudience = "%s"\n' $WEBDAV $WEBDAV
  )"
  log_in "tokenctl login --role default --audience $WEBDAV"
  log_in 'tokenctl login --role scitokens'
}

teardown_file() {
  stop_server submit
  stop_data_servers
  stop_tokenserver
}

teardown() { show_logs; }

@test "every command on the page of everyday clients works" {
  # shellcheck disable=SC2016 # The backquotes are Markdown's.
  printed=$(in_shell "$(sed -n '/^```sh$/,/^```$/ { /^```/!p }' "$REPOSITORY/docs/clients.md" | at_this_site)")
  for client in xrdcp gfal davix curl rclone; do
    same "$client $(<"$DATA/xrootd/out/alice/by-$client")" "$client strain data"
  done
  same "$(tail -n 2 <<<"$printed" | xargs)" 'read:/frames read:/frames'
}

@test "tokenctl stages a tree in and out by https at NGINX and XRootD, and by roots through xrdcp" {
  for server in "nginx $WEBDAV www-data" "xrootd $STORAGE xrootd" "xrootd roots://${STORAGE#*//}/ xrootd"; do
    read -r name url account <<<"$server"
    tree=$DATA/$name/frames/tree result=out/alice/${url%%:*}/run
    install -d -m 2750 -o "$account" "$tree" "$tree/deep"
    install -m 640 -o "$account" <(head -c 2000000 /dev/urandom) "$tree/deep/large"
    install -m 640 -o "$account" <(echo dot) "$tree/.zarray"

    in_shell "rm -rf tree H1.gwf; tokenctl run --input $url/frames/tree --input $url/frames/H1.gwf --output tree=$url/$result/ -- true"
    same "$(<$HOME_OF_ALICE/H1.gwf)" 'strain data'
    diff -r "$tree" $HOME_OF_ALICE/tree
    diff -r "$tree" "$DATA/$name/$result"
  done
}
