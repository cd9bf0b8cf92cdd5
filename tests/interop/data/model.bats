#!/usr/bin/env bats
# The three domains together: tokenserver issues, the daemon hands out, and NGINX and XRootD check.
source "$BATS_TEST_DIRNAME/checks.bash"
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

FRAMES=/frames/H1.gwf

setup() {
  start_tokenserver 'signing_key_overlap = "5s"'
  trust "$TOKENSERVER"
  start_data_servers
}

teardown() {
  show_logs
  tail -n 12 $PEERS/{tokenserver-19100,submit}.log 2>/dev/null || true
  stop_server submit
  stop_data_servers
  stop_tokenserver
}

# both STATUS TOKEN: reads the frames from each server.
both() {
  answers "$1" "$2" $WEBDAV$FRAMES
  answers "$1" "$2" "$STORAGE$FRAMES"
}

@test "a job reads and writes through NGINX and XRootD, and can do each only in its phase" {
  start_submit_host
  add_account analyst
  ctl() { as analyst TOKEN_MANAGER_SOCKET=/run/submit/api.sock tokenctl "$@"; }
  scopes='storage.read:/frames storage.create:/out/alice'
  user_refresh_token alice "$scopes" "audience=$WEBDAV $STORAGE" |
    ctl login ligo --scope "$scopes" --audience $WEBDAV --audience "$STORAGE" --refresh-token-file -

  cat >$SITE/home/analyst/ask <<END
# ask PATH [CURL-ARGUMENT]...
curl -s --cacert $PEERS/ca.pem -H "Authorization: Bearer \$(cat "\$BEARER_TOKEN_FILE")" -w '%{http_code} ' "\$@" >>statuses
END
  for server in "nginx $WEBDAV 201" "xrootd $STORAGE 200"; do
    read -r name url created <<<"$server"
    rm -f $SITE/home/analyst/{statuses,input}
    result=$url/out/alice/result
    ctl run --provider ligo --audience "$url" \
      --stage-in storage.read:/frames --execute storage.read:/frames/calibration --stage-out storage.create:/out/alice \
      --stage-in-command "sh ask -o input $url$FRAMES" \
      --stage-out-command "sh ask -o /dev/null -T result $result; sh ask -o /dev/null -T input $result" \
      -- sh -c "sh ask -o /dev/null $url$FRAMES; sh ask -o /dev/null -T input $result; tr a-z A-Z <input >result"
    same "$(<$SITE/home/analyst/statuses)" "200 403 403 $created 403 "
    same "$(<"$DATA/$name/out/alice/result")" 'STRAIN DATA'
  done
}

# judge TOOL ARGUMENT...
judge() { XDG_CACHE_HOME=$BATS_TEST_TMPDIR/$algorithm trusting_peers "$@" >/dev/null 2>&1 && echo yes || echo no; }

@test "scitokens-cpp, XRootD and NGINX accept tokenserver's tokens in both profiles and both algorithms" {
  for algorithm in ES256 RS256; do
    stop_data_servers
    TOKENSERVER_PORT=19102 stop_tokenserver
    rm -rf $PEERS/tokenserver-19102
    TOKENSERVER_PORT=19102 start_tokenserver "signing_algorithm = \"$algorithm\""
    issuer=$(TOKENSERVER_PORT=19102 tokenserver_url)
    trust "$issuer"
    start_data_servers
    mkdir "$BATS_TEST_TMPDIR/$algorithm"
    for pair in 'storage.read wlcg.ver' 'read ver'; do
      token=$(TOKENSERVER_PORT=19102 robot_token "${pair% *}:/frames" "audience=$WEBDAV $STORAGE")
      same "$(part 0 "$token" | jq -r .alg) $(part 1 "$token" | jq "has(\"${pair#* }\")")" "$algorithm true"
      same "$(judge scitokens-verify "$token") $(judge scitokens-verify "${token%????}AAAA")" 'yes no'
      same "$(judge scitokens-test-access "$token" "$issuer" "$STORAGE" read $FRAMES)" yes
      same "$(judge scitokens-test-access "$token" "$issuer" "$STORAGE" write $FRAMES)" no
      both 200 "$token"
    done
  done
  TOKENSERVER_PORT=19102 stop_tokenserver
}

@test "a node-bound token works at NGINX from its node's address, and fails from another" {
  token=$(robot_token storage.read:/frames node_address=127.0.0.2)
  answers 200 "$token" -4 --interface 127.0.0.2 $WEBDAV$FRAMES
  answers 401 "$token" -4 --interface 127.0.0.3 $WEBDAV$FRAMES
  said 'the token is bound to 127.0.0.2, but came from 127.0.0.3'
  answers 200 "$(robot_token storage.read:/frames)" -4 --interface 127.0.0.3 $WEBDAV$FRAMES
}

@test "with the issuer stopped, both servers take tokens that they have never seen, even after a restart" {
  both 200 "$(robot_token storage.read:/frames)"
  first=$(robot_token storage.read:/frames) second=$(robot_token storage.read:/frames) other=$(robot_token storage.read:/out)
  stop_tokenserver
  both 200 "$first"
  both 403 "$other"

  stop_server gate
  stop_server xrootd
  start_gate
  start_xrootd_from_shipped
  grep -q 'cannot get the keys' $PEERS/gate.log
  both 200 "$second"
}

@test "a gate that has never had the issuer's keys says to try again, and recovers by itself" {
  token=$(robot_token storage.read:/frames)
  stop_tokenserver
  stop_server gate
  rm $DATA/gate-keys/*
  start_gate
  answers 503 "$token" $WEBDAV$FRAMES
  said "cannot get the keys of $TOKENSERVER"
  start_tokenserver
  eventually answers 200 "$token" $WEBDAV$FRAMES
}

key_of() { part 0 "$1" | jq -r .kid; }

signs_with_another_key_than() { [[ $(key_of "$(robot_token storage.read:/frames)") != "$(key_of "$1")" ]]; }

# XRootD fetches keys every ten minutes, and not for one that it does not know. This makes those minutes pass.
age_keys_of_xrootd() {
  python3 - $DATA/xrootd-home/scitokens/scitokens_cpp.sqllite <<'END'
import sqlite3, sys
with sqlite3.connect(sys.argv[1]) as cache:
    assert cache.execute("update keycache set keys = json_set(keys, '$.next_update', 1)").rowcount == 1
END
}

@test "across a key rotation, both servers take the old key's tokens and the new one's" {
  both 200 "$(robot_token storage.read:/frames)"
  old=$(robot_token storage.read:/frames)
  run_tokenserver rotate-key
  eventually signs_with_another_key_than "$old"
  fresh=$(robot_token storage.read:/frames)
  answers 200 "$fresh" $WEBDAV$FRAMES
  answers 403 "$(robot_token storage.read:/frames)" "$STORAGE$FRAMES"
  age_keys_of_xrootd
  both 200 "$fresh"
  both 200 "$old"
}
