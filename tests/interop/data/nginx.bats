#!/usr/bin/env bats
# The shipped NGINX configuration and tokengate: tokens, paths and methods.
source "$BATS_TEST_DIRNAME/webdav.bash"

@test "tokens that scitokens-cpp made are accepted in both profiles and both algorithms, and not once they are altered" {
  for ALGORITHM in ES256 RS256; do
    for pair in 'wlcg storage.read' 'scitokens2 read' 'scitokens1 read'; do
      token=$(PROFILE=${pair% *} cpp_token "${pair#* }:/in")
      answers 200 "$token" $VO/in/a
      said in/a
      answers 403 "$token" $VO/secret/key
      answers 401 "$(PROFILE=${pair% *} cpp_token "${pair#* }:/" | cut -d. -f1,2).${token##*.}" $VO/secret/key
    done
  done
}

@test "a token is not voided by a foreign scope with a comma, an unknown claim, a WLCG token's ver or Pelican's version" {
  reads_with() {
    same "$(part 1 "$1" | jq -r "$2")" "$3"
    answers 200 "$1" $VO/in/a
    answers 403 "$1" $VO/secret/key
  }
  scopes='mail:a,b storage.read:/in queue,storage.read:/'
  reads_with "$(cpp_token "$scopes")" .scope "$scopes"
  reads_with "$(PROFILE=scitokens1 cpp_token read:/in colour=red)" .colour red
  reads_with "$(cpp_token storage.read:/in ver=other:9)" '"\(."wlcg.ver") \(.ver)"' '1.0 other:9'
  reads_with "$(PROFILE=scitokens1 cpp_token read:/in ver=scitokens:2.0)" .ver scitokens:2.0
  answers 401 "$(PROFILE=scitokens1 cpp_token read:/in ver=scitokens:3.0)" $VO/in/a
}

@test "scopes count from the issuer's base path, and by whole component" {
  answers 200 "$(cpp_token storage.read:/)" $VO/in/a
  answers 403 "$(cpp_token storage.read:/)" $WEBDAV/frames/H1.gwf
  answers 403 "$(cpp_token storage.read:/)" $WEBDAV/
  answers 403 "$(cpp_token storage.read:/in)" $VO/input/c
  answers 404 "$(cpp_token storage.read:/in)" $VO/in/missing
}

@test "refusals follow RFC 6750, and say why" {
  answers 401 '' $VO/in/a
  same "$(header WWW-Authenticate)" 'Bearer realm="data"'
  answers 401 '' "$VO/in/a?access_token=$(cpp_token storage.read:/)"
  answers 401 "$(cpp_token storage.read:/ aud=https://other.example)" $VO/in/a
  same "$(header WWW-Authenticate)" \
    "Bearer realm=\"data\", error=\"invalid_token\", error_description=\"the token's audience is another server\""
  answers 401 "$(LIFE=-1 cpp_token storage.read:/)" -T /dev/null $VO/out/new
  said 'the token expired'
  answers 403 "$(cpp_token storage.read:/in)" $VO/secret/key
  same "$(header WWW-Authenticate)" \
    'Bearer realm="data", error="insufficient_scope", error_description="the token may not read /vo/secret/key"'
  answers 400 'two words' $VO/in/a
  [[ $(header WWW-Authenticate) == *'error="invalid_request"'* ]]
  answers 405 "$(cpp_token 'storage.read:/ storage.modify:/')" -d x $VO/in/a
  [[ $(header Allow) == GET* ]]
}

@test "create makes files and their parents, but neither overwrites, deletes nor reads" {
  token=$(cpp_token storage.create:/out)
  answers 201 "$token" -X PUT -d new $VO/out/run/1/new
  same "$(<$vo/out/run/1/new)" new
  answers 201 "$token" -T /dev/null $VO/out/empty
  answers 403 "$token" -X PUT -d again $VO/out/run/1/new
  said 'may not overwrite'
  answers 403 "$token" -X PUT -d new $VO/in/new
  answers 403 "$token" -X DELETE $VO/out/old
  answers 403 "$token" $VO/out/old
  same "$(<$vo/out/run/1/new) $(<$vo/out/old)" 'new out/old'
}

@test "modify and write overwrite and delete, and read does neither" {
  for token in "$(cpp_token storage.modify:/out)" "$(PROFILE=scitokens2 cpp_token write:/out)"; do
    plant out/old out/tree/leaf
    answers 403 "$(cpp_token storage.read:/)" -X PUT -d new $VO/out/old
    answers 403 "$(cpp_token storage.read:/)" -X DELETE $VO/out/old
    answers 204 "$token" -X PUT -d new $VO/out/old
    same "$(<$vo/out/old)" new
    answers 204 "$token" -X DELETE $VO/out/old
    answers 204 "$token" -X DELETE $VO/out/tree/
    same "$(ls $vo/out)" ''
  done
}

@test "a large upload arrives whole, and a refused one is never sent" {
  head -c 40M /dev/urandom >"$BATS_TEST_TMPDIR/large"
  answers 201 "$(cpp_token storage.create:/out)" -T "$BATS_TEST_TMPDIR/large" $VO/out/large
  cmp "$BATS_TEST_TMPDIR/large" $vo/out/large
  answers 201 "$(cpp_token storage.create:/out)" -T - $VO/out/chunked <"$BATS_TEST_TMPDIR/large"
  cmp "$BATS_TEST_TMPDIR/large" $vo/out/chunked
  same "$(status "$(cpp_token storage.create:/out)" --expect100-timeout 20 -w '%{http_code} %{size_upload}' \
    -T "$BATS_TEST_TMPDIR/large" $VO/out/large)" '403 0'
  same "$(ls $DATA/nginx-uploads)" ''
}

@test "a file that appears during an upload is not replaced by a token that can only create" {
  slow_upload 403 "$(cpp_token storage.create:/out)" out/contested plant out/contested
  same "$(<$vo/out/contested)" out/contested
  slow_upload 204 "$(cpp_token storage.modify:/out)" out/other plant out/other
}

has_expired() { [[ $(peer_curl -H "Authorization: Bearer $1" $VO/in/a) == *expired* ]]; }

@test "an upload outlives its token" {
  token=$(LIFE=8 cpp_token storage.create:/out)
  slow_upload 201 "$token" out/late eventually has_expired "$token"
}

@test "MKCOL makes the token's own directory and its parents, and no other" {
  token=$(cpp_token storage.create:/new/analyst)
  answers 201 "$token" -X MKCOL $VO/new
  answers 201 "$token" -X MKCOL $VO/new/analyst/
  answers 201 "$token" -X MKCOL "$VO/new/analyst/a%20%3F%25b"
  [[ -d "$vo/new/analyst/a ?%b" ]]
  answers 403 "$token" -X MKCOL $VO/new/other
  answers 403 "$token" -X PUT -d x $VO/new/file
}

@test "any storage scope may ask for a file's size, but only read lists a directory" {
  for scope in storage.{read,create,modify,stage}; do
    answers 200 "$(cpp_token "$scope:/in")" --head $VO/in/a
    answers 207 "$(cpp_token "$scope:/in")" -X PROPFIND -H 'Depth: 0' $VO/in/a
  done
  answers 403 "$(cpp_token storage.read:/out)" --head $VO/in/a
  answers 403 "$(cpp_token storage.stage:/in)" $VO/in/a
  answers 403 "$(cpp_token storage.modify:/in)" -X PROPFIND -H 'Depth: 1' $VO/in/
  answers 403 "$(cpp_token storage.modify:/in)" $VO/in/
  answers 207 "$(cpp_token storage.read:/in)" -X PROPFIND -H 'Depth: 1' -d '<propfind xmlns="DAV:"><allprop/></propfind>' $VO/in/
  said /vo/in/sub
  answers 200 "$(cpp_token storage.read:/in)" $VO/in/
  said sub/
  answers 200 "$(cpp_token storage.read:/in)" -X OPTIONS $VO/
}

@test "COPY needs read at its source, and create or modify at its destination" {
  transfer 403 'storage.modify:/' COPY in/a out/a
  transfer 403 'storage.read:/' COPY in/a out/a
  transfer 403 'storage.read:/in storage.create:/out' COPY in/a out/old
  transfer 204 'storage.read:/in storage.create:/out' COPY in/a out/a
  transfer 201 'storage.read:/in storage.create:/out' COPY in/ out/tree/
  transfer 403 'storage.read:/in storage.create:/out' COPY in/sub/ out/tree/
  same "$(<$vo/out/old)" out/old
  transfer 204 'storage.read:/in storage.modify:/out' COPY in/a out/old
  same "$(cat $vo/out/{a,old,tree/sub/b})" in/ain/ain/sub/b
}

@test "MOVE needs create at both ends, and gains no right to read or delete" {
  transfer 204 'storage.create:/out' MOVE out/old out/renamed
  plant out/old
  transfer 403 'storage.create:/out' MOVE out/renamed out/old
  transfer 403 'storage.read:/in storage.modify:/out' MOVE in/a out/a
  transfer 403 'storage.create:/in storage.modify:/out' MOVE in/a out/a
  transfer 204 'storage.create:/input storage.create:/out' MOVE input/c out/c
  transfer 403 'storage.modify:/ storage.read:/out' MOVE secret/key out/key
  transfer 403 'storage.read:/in storage.modify:/in' MOVE in/a out/a
  transfer 204 'storage.read:/in storage.modify:/in storage.create:/out' MOVE in/a out/a
  same "$(names out) $(names in)" 'a c old renamed sub'
}

@test "a copy or a move onto itself loses nothing" {
  for ask in 'COPY in/a in//a' 'COPY in/ in/sub/again/' 'MOVE in/sub/ in/'; do
    # shellcheck disable=SC2086
    transfer 403 'storage.read:/ storage.modify:/' $ask
  done
  same "$(cat $vo/in/{a,sub/b})" in/ain/sub/b
}

@test "however a path is spelled, the file that is served is the one that was authorized" {
  inside=$(cpp_token storage.read:/in) secret=$(cpp_token storage.read:/secret)
  for path in in/../secret/key in/%2e%2e/secret/key in%2f..%2fsecret/key in/sub/.%2E/..//secret/key 'secret/key?/../../in/a' \
    %73ecret/./key; do
    answers 403 "$inside" "$VO/$path"
    answers 200 "$secret" "$VO/$path"
    said secret/key
  done
  answers 404 "$inside" $VO/in/%252e%252e/secret/key
  answers 404 "$inside" "$VO/in/..;/secret/key"
  answers 404 "$inside" $VO/in/..%5csecret/key
  answers 400 "$inside" "$VO/secret/key%0d%0aTokengate-Path:%20%22/vo/in/a%22"
  answers 403 "$inside" -H 'Tokengate-Path: "/vo/in/a"' $VO/secret/key
  answers 404 "$inside" $WEBDAV/.tokengate/ask
}

@test "odd names stay themselves, in a path and in a destination" {
  for name in 'a%20' %22q%22 %25%34%31 caf%C3%A9 %FF a%3Fb%23c a%2Cb 'a+b'; do
    token=$(cpp_token "storage.create:/out/$name storage.read:/out/$name storage.create:/copy/$name")
    answers 201 "$token" -X PUT -d "x" "$VO/out/$name"
    [[ -f $vo/out/$(printf %b "${name//%/\\x}") ]]
    answers 403 "$token" -X PUT -d "y" "$VO/out/$name"
    answers 403 "$token" -X PUT -d "y" "$VO/out/${name}%20"
    plant copy/keep
    answers 204 "$token" -X COPY -H "Destination: /vo/copy/$name" "$VO/out/$name"
    answers 403 "$token" -X COPY -H "Destination: /vo/copy/$name" "$VO/out/$name"
  done
}

@test "a destination that NGINX could read differently is refused" {
  token=$(cpp_token 'storage.read:/in storage.create:/out')
  for to in out/../secret/new out/%2e%2e/secret/new secret%2f..%2fout/new 'out/old?new' 'out/ol%zd' out/a%00 out/.; do
    answers 400 "$token" -X COPY -H "Destination: $VO/$to" $VO/in/a
  done
  answers 400 "$token" -X COPY $VO/in/a
  [[ $(status "$token" -X COPY -H "Destination: $VO/secret/new" -H "Destination: $VO/out/new" $VO/in/a) == 40[03] ]]
  same "$(names secret) $(names out) $(<$vo/out/old)" 'key old out/old'
}

@test "no method follows a symbolic link" {
  ln -s ../secret $vo/out/link
  ln -s ../secret/key $vo/out/key
  token=$(cpp_token 'storage.read:/out storage.modify:/out')
  answers 403 "$token" $VO/out/key
  answers 404 "$token" $VO/out/link/key
  answers 403 "$token" $VO/out/link/
  answers 403 "$token" -X PROPFIND -H 'Depth: 1' $VO/out/link
  answers 403 "$token" -X PUT -d x $VO/out/link/new
  answers 403 "$token" -X DELETE $VO/out/link/key
  answers 403 "$token" -X MKCOL $VO/out/link/new
  answers 403 "$token" -X COPY -H "Destination: $VO/out/copy" $VO/out/key
  answers 403 "$token" -X COPY -H "Destination: $VO/out/key" $VO/out/old
  same "$(ls $vo/secret) $(<$vo/secret/key)" 'key secret/key'
}

@test "a directory that the gate cannot enter does not pass for an empty one" {
  chmod 700 $vo/out
  answers 500 "$(cpp_token storage.create:/out)" -X PUT -d new $VO/out/old
  said 'tokengate is not allowed to look'
  same "$(<$vo/out/old)" out/old
}

@test "a bound token is judged by the connection's address, in IPv6 too, and not by a header" {
  token=$(cpp_token storage.read:/in node_address=::1)
  answers 200 "$token" --resolve 'localhost:19443:[::1]' $VO/in/a
  answers 401 "$token" -4 -H 'X-Forwarded-For: ::1' -H 'Tokengate-Address: ::1' $VO/in/a
}

@test "uploads and refusals are the same over HTTP/2" {
  token=$(cpp_token storage.create:/out)
  h2() { status "$token" --resolve 'localhost:19443:[::1]' -w '%{http_version} %{http_code}' -X PUT -d "$1" $VO/out/new; }
  same "$(h2 one), $(h2 two), $(<$vo/out/new)" '2 201, 2 403, one'
}

@test "the access log names the subject, and no log holds a token" {
  token=$(cpp_token storage.read:/in 'sub=a "quoted" one')
  answers 403 "$token" "$VO/secret/key?authz=$token"
  eventually grep -qF 'sub="a ?quoted? one"' $DATA/tokengate.log
  same "$(cat $DATA/tokengate.log $PEERS/gate.log | grep -c eyJ)" 0
}

@test "without the gate nothing is served, and clients are told to try again" {
  stop_server gate
  got=$(status "$(cpp_token storage.read:/in)" $VO/in/a)
  start_gate
  same "$got" 503
  answers 200 "$(cpp_token storage.read:/in)" $VO/in/a
}
