#!/usr/bin/env bats
# What a site adds to a token's own words, through NGINX: several base paths, groups, and a configuration taken from XRootD.
source "$BATS_TEST_DIRNAME/webdav.bash"
export TOKENSERVER_PORT=19150
source "$BATS_TEST_DIRNAME/../common/tokenserver.sh"

vo=$DATA/nginx

setup_file() {
  start_cpp_issuer
  mkdir -p $DATA
  cat >$DATA/scitokens.cfg <<END
[Global]
audience = $WEBDAV

[Issuer VO]
issuer = $CPP_ISSUER
base_path = /disk, /tape
END
  # The audience is left to the shipped configuration.
  as tokengate tokengate convert $DATA/scitokens.cfg | sed 1d >$DATA/issuers.toml
  printf '%s\n' "ca_file = \"$PEERS/ca.pem\"" 'refuse_unknown_claims = true' >>$DATA/issuers.toml

  set_policy <<'END'
[rules.members]
users = ["alice"]
wlcg_groups = ["/vo"]
scopes = ["wlcg.groups:/vo/test", "storage.read:/in"]
END
  start_tokenserver 'token_profile = "wlcg"'
  trust "$TOKENSERVER" /work 'group_rules = [' '{ path = "/", read = ["/vo"], modify = ["/vo"] },' \
    '{ path = "/area/protected", read = ["/vo"], modify = ["/vo/test"] },' ']'
  start_gate
  start_nginx
}

teardown_file() {
  stop_data_servers
  stop_server cpp-issuer
  stop_tokenserver
}

setup() {
  rm -rf $vo/{disk,tape,other,work}
  plant {disk,tape,other,work}/in/a work/area/protected/b
}

@test "one issuer's token works below both /disk and /tape, and nowhere else" {
  token=$(cpp_token 'storage.read:/in storage.create:/out')
  for base in disk tape; do
    answers 200 "$token" $WEBDAV/$base/in/a
    said $base/in/a
    answers 201 "$token" -X PUT -d result $WEBDAV/$base/out/$base
  done
  answers 204 "$token" -X MOVE -H 'Destination: /tape/out/moved' $WEBDAV/disk/out/disk
  answers 403 "$token" $WEBDAV/other/in/a
  answers 403 "$token" $WEBDAV/work/in/a
}

@test "with refuse_unknown_claims, an unknown claim voids a SciTokens 1 token and no other" {
  answers 200 "$(PROFILE=scitokens1 cpp_token read:/in)" $WEBDAV/disk/in/a
  answers 401 "$(PROFILE=scitokens1 cpp_token read:/in colour=red)" $WEBDAV/disk/in/a
  said claim
  answers 200 "$(PROFILE=scitokens2 cpp_token read:/in colour=red)" $WEBDAV/disk/in/a
  answers 200 "$(cpp_token storage.read:/in colour=red)" $WEBDAV/disk/in/a
}

@test "default groups read and write everywhere but in a protected directory, which an optional group opens" {
  token=$(user_token alice wlcg.groups)
  answers 201 "$token" -X PUT -d new $WEBDAV/work/area/new
  answers 200 "$token" $WEBDAV/work/area/protected/b
  answers 403 "$token" -X PUT -d new $WEBDAV/work/area/protected/new
  answers 403 "$token" -X DELETE $WEBDAV/work/area/
  answers 403 "$token" $WEBDAV/disk/in/a

  token=$(user_token alice wlcg.groups:/vo/test)
  answers 201 "$token" -X PUT -d new $WEBDAV/work/area/protected/new
  answers 204 "$token" -X DELETE $WEBDAV/work/area/
}

@test "groups count for nothing in a token that has a storage scope" {
  token=$(user_token alice 'wlcg.groups storage.read:/in')
  same "$(part 1 "$token" | jq -c '."wlcg.groups"')" '["/vo"]'
  answers 200 "$token" $WEBDAV/work/in/a
  answers 403 "$token" $WEBDAV/work/area/protected/b
}
