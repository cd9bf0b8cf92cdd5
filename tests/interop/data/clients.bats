#!/usr/bin/env bats
# rclone, davix and gfal against NGINX and tokengate, and the parts of HTTP that they rely on.
source "$BATS_TEST_DIRNAME/webdav.bash"
bats_require_minimum_version 1.5.0

OWN='storage.read:/out storage.modify:/out'

# davix TOOL SCOPES ARGUMENT...
davix() { trusting_peers "davix-$1" --capath $PEERS/certs -H "Authorization: Bearer $(cpp_token "$2")" "${@:3}"; }

# gfal TOOL SCOPES ARGUMENT...
gfal() {
  BEARER_TOKEN=$(cpp_token "$2") X509_CERT_DIR=$PEERS/certs GFAL_PYTHONBIN=/usr/bin/python3 trusting_peers "gfal-$1" "${@:3}"
}

@test "rclone uploads with a scope that can only create, and neither lists nor replaces" {
  cd "$BATS_TEST_TMPDIR"
  mkdir -p results/deep
  echo one >results/one
  echo two >results/deep/two
  for scope in /out /out/; do
    token=$(cpp_token storage.create:$scope)
    rclone_with "$token" copyto results/one vo:out/single
    rclone_with "$token" copy results/one vo:out
    rclone_with "$token" copy results vo:out/run
    rclone_with "$token" copy --no-traverse results vo:out
    diff -r results $vo/out/run
    same "$(cat $vo/out/{single,one,deep/two} | xargs)" 'one one two'
    run ! rclone_with "$token" lsf vo:out
    run ! rclone_with "$token" copyto results/one vo:out/old
    same "$(<$vo/out/old)" out/old
    rm -r $vo/out/{single,one,run,deep}
  done
}

@test "rclone makes the directories above its own with a scope that can only create" {
  rclone_with "$(cpp_token storage.create:/new/alice/run)" rcat vo:new/alice/run/log <<<text
  same "$(<$vo/new/alice/run/log)" text
}

@test "gfal stats the directory of a scope that can only create, and renames between two such scopes" {
  for scope in storage.create:/out storage.create:/out/; do
    [[ $(gfal stat $scope $VO/out) == *directory* ]]
    run ! gfal stat $scope $VO/in
    run ! gfal ls $scope $VO/out/
  done
  gfal rename 'storage.create:/input storage.create:/out' $VO/input/c $VO/out/c
  run ! gfal rename 'storage.create:/secret storage.create:/out storage.read:/out' $VO/secret/key $VO/out/key
  same "$(names out), $(names secret)" 'c old, key'
}

@test "a token that may delete but not list is never shown a directory as empty" {
  run ! rclone_with "$(cpp_token storage.modify:/out)" rmdir vo:out
  run ! gfal rm storage.modify:/out -r $VO/out
  same "$(<$vo/out/old)" out/old
}

@test "davix and gfal move and delete a directory that is named with no slash" {
  plant out/a/file
  # davix-mv exits with 255 even when it has worked, but then prints nothing.
  same "$(davix mv "$OWN" $VO/out/a $VO/out/b 2>&1)" ''
  gfal rename "$OWN" $VO/out/b "$VO/out/c%20d"
  same "$(names out), $(<"$vo/out/c d/file")" 'c d old, out/a/file'
  davix rm "$OWN" "$VO/out/c%20d"
  same "$(names out)" old
}

@test "a missing slash is added in either place, over IPv6 too, and gains no right" {
  transfer 201 'storage.read:/in/ storage.create:/out' COPY in out/one/
  transfer 201 'storage.read:/in/ storage.create:/out' COPY in/ out/two
  answers 201 "$(cpp_token "$OWN")" --resolve 'localhost:19443:[::1]' -X MOVE -H 'Destination: /vo/out/three' $VO/out/two
  answers 412 "$(cpp_token "$OWN")" -X MOVE -H 'Overwrite: F' -H 'Destination: /vo/out/one' $VO/out/three
  answers 400 "$(cpp_token "$OWN")" -X MOVE -H 'Destination: https://other.example/vo/out/four' $VO/out/three
  transfer 403 'storage.create:/out' MOVE out/one out/three
  transfer 403 "$OWN" MOVE secret out/four
  answers 409 "$(cpp_token "$OWN" node_address=127.0.0.1)" -X MOVE -H 'Destination: /vo/out/four' $VO/out/three
  same "$(names out), $(<$vo/out/three/sub/b)" 'old one three, in/sub/b'
}

@test "a scope that ends in a slash lists its own directory" {
  same "$(davix ls storage.read:/in/ $VO/in | xargs)" 'a sub'
  same "$(gfal ls storage.read:/in/ $VO/in | xargs)" 'a sub'
  same "$(rclone_with "$(cpp_token storage.read:/in/)" lsf vo:in | xargs)" 'a sub/'
  answers 200 "$(cpp_token storage.read:/in/)" --location $VO/in
  said sub/
}

@test "davix and gfal list a directory with a dangling link, a dot file and a name that is not UTF-8" {
  plant out/.dot out/$'caf\xe9'
  ln -s nowhere $vo/out/dangling
  same "$(davix ls "$OWN" $VO/out | wc -l) $(gfal ls "$OWN" -a $VO/out | wc -l)" '3 3'
}

@test "gfal-copy checks its upload and its download by checksum, with a scope that can only create too" {
  cd "$BATS_TEST_TMPDIR"
  head -c 3000001 /dev/urandom >frame
  for algorithm in ADLER32 MD5; do
    gfal copy storage.create:/out -p -K $algorithm frame $VO/out/run/$algorithm
    gfal copy storage.read:/out -K $algorithm $VO/out/run/$algorithm $algorithm
    cmp frame $algorithm
  done
}

@test "Want-Digest gets the preferred checksum that is known, and only with the right to stat" {
  digest() { answers 200 "$(cpp_token storage.read:/in)" -H "Want-Digest: $1" "${@:2}" $VO/in/a && header Digest; }
  for pair in sha:sha1 sha-256:sha256 sha-512:sha512; do
    same "$(digest "crc99, MD5;q=0.3, ${pair%:*};q=0.5" --head)" "${pair%:*}=$(openssl "${pair#*:}" -binary $vo/in/a | base64 -w0)"
  done
  same "$(digest adler32)" adler32=03b10168
  same "$(digest 'md5;q=0, ;;')" ''
  answers 403 "$(cpp_token storage.read:/out)" --head -H 'Want-Digest: md5' $VO/in/a
  same "$(header Digest)" ''
  chmod 600 $vo/in/a
  same "$(digest md5) $(<$DATA/body)" ' in/a'
  eventually grep -q 'No checksum for /vo/in/a' $PEERS/gate.log
}

@test "If-None-Match and If-Match keep a file from being replaced or deleted" {
  token=$(cpp_token "$OWN")
  answers 412 "$token" -X PUT -d new -H 'If-None-Match: *' $VO/out/old
  answers 412 "$token" -X PUT -d new -H 'If-Match: "other"' $VO/out/old
  answers 412 "$token" -X PUT -d new -H 'If-Match: *' $VO/out/new
  answers 412 "$token" -X DELETE -H 'If-Match: "other"' $VO/out/old
  answers 200 "$token" $VO/out/old
  said out/old
  answers 204 "$token" -X PUT -d new -H "If-Match: $(header ETag)" $VO/out/old
  answers 201 "$token" -X PUT -d new -H 'If-None-Match: *' $VO/out/new
  answers 412 "$token" -H 'If-None-Match: *' -T - $VO/out/late < <(
    head -c 1M /dev/zero
    eventually is_receiving
    plant out/late
  )
  same "$(<$vo/out/late)" out/late
}
