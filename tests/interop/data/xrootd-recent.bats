#!/usr/bin/env bats
# The shipped XRootD configuration in conda-forge's XRootD 5.9, for what docs/data-servers.md says of versions after Debian's.
source "$BATS_TEST_DIRNAME/checks.bash"

setup_file() {
  start_cpp_issuer
  trust $CPP_ISSUER
  # conda-forge's curl has CAs of its own. The mount is seen only in the suite's namespace.
  mount --bind $PEERS/ca.pem $RECENT_XROOTD/ssl/cacert.pem
  XROOTD=$RECENT_XROOTD/bin/xrootd start_xrootd_from_shipped
  grep -q 'xrd version v5\.9\.' $PEERS/xrootd.log
  install -D -o xrootd <(echo private) $DATA/xrootd/frames-private/key
  chown xrootd $DATA/xrootd/frames-private
}

teardown_file() {
  stop_data_servers
  stop_server cpp-issuer
}

teardown() { show_logs; }

token() { cpp_token "$1" aud="$STORAGE" "${@:2}"; }

@test "XRootD 5.9 matches a scope's path by whole component" {
  for scope in storage.read:/frames storage.read:/frames/; do
    answers 200 "$(token $scope)" "$STORAGE/frames/H1.gwf"
    answers 403 "$(token $scope)" "$STORAGE/frames-private/key"
  done
  answers 201 "$(token storage.create:/out/al)" -X PUT -d x "$STORAGE/out/al/result"
  answers 403 "$(token storage.create:/out/al)" -X PUT -d x "$STORAGE/out/alice/planted"
}

@test "looser: XRootD 5.9 still resolves .., follows links, takes a token from the query and ignores node binding" {
  ln -s ../frames $DATA/xrootd/out/link
  answers 200 "$(token storage.read:/out/..)" "$STORAGE/frames/H1.gwf"
  answers 200 "$(token storage.read:/out)" "$STORAGE/out/link/H1.gwf"
  answers 200 '' "$STORAGE/frames/H1.gwf?authz=Bearer%20$(token storage.read:/frames)"
  answers 200 "$(token storage.read:/frames node_address=192.0.2.7)" "$STORAGE/frames/H1.gwf"
}
