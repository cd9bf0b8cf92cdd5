#!/usr/bin/env bats
# What a site adds to a token's own words, through NGINX: several base paths, groups, and a configuration taken from XRootD.
source "$BATS_TEST_DIRNAME/webdav.bash"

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
  cat >>$DATA/issuers.toml <<END
ca_file = "$PEERS/ca.pem"
group_rules = [
  { path = "/", read = ["/vo"], modify = ["/vo"] },
  { path = "/work/protected", read = ["/vo"], modify = ["/vo/test"] },
]
END
  start_gate
  start_nginx
}

setup() {
  rm -rf $vo/{disk,tape,other}
  plant {disk,tape,other}/in/a disk/work/protected/b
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
  answers 403 "$token" $WEBDAV/disk/work/protected/b
}
