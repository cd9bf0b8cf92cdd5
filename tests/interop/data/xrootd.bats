#!/usr/bin/env bats
# The shipped XRootD configuration. The checks named "looser" hold docs/data-servers.md to what XRootD really does.
source "$BATS_TEST_DIRNAME/checks.bash"

setup_file() {
  start_cpp_issuer
  trust $CPP_ISSUER
  start_xrootd_from_shipped
  install -D -o xrootd <(echo private) $DATA/xrootd/frames-private/key
  chown xrootd $DATA/xrootd/frames-private
}

teardown_file() {
  stop_data_servers
  stop_server cpp-issuer
}

teardown() { show_logs; }

token() { cpp_token "$1" aud="$STORAGE" "${@:2}"; }

@test "XRootD refuses a request with no token, the wrong audience, the wrong scope or a token past its time" {
  answers 200 "$(token storage.read:/frames)" "$STORAGE/frames/H1.gwf"
  answers 403 '' "$STORAGE/frames/H1.gwf"
  answers 403 "$(cpp_token storage.read:/frames)" "$STORAGE/frames/H1.gwf"
  answers 403 "$(token storage.read:/out)" "$STORAGE/frames/H1.gwf"
  answers 403 "$(LIFE=-5 token storage.read:/frames)" "$STORAGE/frames/H1.gwf"
  answers 403 "$(token storage.read:/)" -X PUT -d x "$STORAGE/out/forged"
}

@test "at XRootD, create does not overwrite or delete, and modify does" {
  answers 200 "$(token storage.create:/out)" -X PUT -d one "$STORAGE/out/result"
  answers 403 "$(token storage.create:/out)" -X PUT -d two "$STORAGE/out/result"
  answers 403 "$(token storage.create:/out)" -X DELETE "$STORAGE/out/result"
  same "$(<$DATA/xrootd/out/result)" one
  answers 200 "$(token storage.modify:/out)" -X PUT -d three "$STORAGE/out/result"
  same "$(<$DATA/xrootd/out/result)" three
}

copy() {
  BEARER_TOKEN=$1 X509_CERT_DIR=$PEERS/certs XRD_CONNECTIONRETRY=1 timeout 60 xrdcp --silent "roots://${STORAGE#*//}/$2" -
}

@test "xrdcp reads over XRootD's own protocol, with the token that it discovers" {
  same "$(copy "$(token storage.read:/frames)" /frames/H1.gwf)" 'strain data'
  run copy "$(token storage.read:/out)" /frames/H1.gwf
  [[ $status != 0 && $output == *'permission denied'* ]]
}

@test "looser: XRootD matches a scope's path as a prefix of the text" {
  answers 200 "$(token storage.read:/frames)" "$STORAGE/frames-private/key"
  answers 200 "$(token storage.read:/frames/)" "$STORAGE/frames-private/key"
  answers 200 "$(token storage.create:/out/al)" -X PUT -d x "$STORAGE/out/alice/planted"
}

@test "looser: XRootD resolves .. in a scope" {
  answers 200 "$(token storage.read:/out/..)" "$STORAGE/frames/H1.gwf"
}

@test "looser: XRootD takes a storage scope with no path for /" {
  answers 200 "$(token storage.read)" "$STORAGE/frames/H1.gwf"
}

@test "looser: XRootD follows a link out of the token's path" {
  ln -s ../frames $DATA/xrootd/out/link
  answers 200 "$(token storage.read:/out)" "$STORAGE/out/link/H1.gwf"
}

@test "looser: XRootD takes a token from the query" {
  answers 200 '' "$STORAGE/frames/H1.gwf?authz=Bearer%20$(token storage.read:/frames)"
}

@test "looser: XRootD ignores node binding" {
  answers 200 "$(token storage.read:/frames node_address=192.0.2.7)" "$STORAGE/frames/H1.gwf"
}

is_past() { ((EPOCHSECONDS > $1)); }

@test "looser: XRootD goes on taking a token that it saw before it expired" {
  short=$(LIFE=6 token storage.read:/frames)
  expired=$((EPOCHSECONDS + 7))
  answers 200 "$short" "$STORAGE/frames/H1.gwf"
  eventually is_past $expired
  answers 200 "$short" "$STORAGE/frames/H1.gwf"
}
