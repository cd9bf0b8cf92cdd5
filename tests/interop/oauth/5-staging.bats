#!/usr/bin/env bats
# Jobs that name only their files, and token files, through real XRootD.
source "$BATS_TEST_DIRNAME/checks.bash"

trusting() { as "$alice" "SSL_CERT_FILE=$PEERS/ca.pem" "$@"; }

@test "a new account gets from nothing to a staged job with one command at a terminal" {
  device_login "SSL_CERT_FILE=$PEERS/ca.pem" script -qec \
    "tokenctl run --input $STORAGE/in/frames --output result=$STORAGE/out/$alice/result -- cp frames result" /dev/null
  same "$(<"$PEERS/data/out/$alice/result")" 'strain data'
  grep -q 'Staging in \[#*\] .* 1 file' "$(log login)"
  same "$(ctl audit --action token --json | jq -r '[.[].detail | split(":")[0]] | sort | join(" ")')" 'stage-in stage-out'
}

@test "directories move both ways, with dot files and odd names, and no index page is taken for a file" {
  import lab
  mkdir -p "$PEERS/data/in/$alice/deep/er"
  echo one >"$PEERS/data/in/$alice/.zarray"
  echo '<html>two' >"$PEERS/data/in/$alice/deep/a b.html"
  head -c 3000000 /dev/urandom >"$PEERS/data/in/$alice/deep/er/large"
  chown -R xrootd: "$PEERS/data/in/$alice"

  trusting tokenctl run --input "$STORAGE/in/$alice" --output "$alice=$STORAGE/out/$alice/" -- true
  diff -r "$PEERS/data/in/$alice" "$home/$alice"
  diff -r "$PEERS/data/in/$alice" "$PEERS/data/out/$alice"
}

@test "a phase with no need cannot write with its owner's own token file" {
  import lab
  as "$alice" "XDG_RUNTIME_DIR=$home" tokenctl get lab
  # shellcheck disable=SC2016 # WLCG discovery, by the job's own shell.
  local discover='cat "${BEARER_TOKEN_FILE:-$XDG_RUNTIME_DIR/bt_u$(id -u)}"'
  same "$(storage_put "$(as "$alice" "XDG_RUNTIME_DIR=$home" sh -c "$discover")" "/out/$alice.own" x)" 200
  same "$(storage_put "$(trusting "XDG_RUNTIME_DIR=$home" tokenctl run --input "$STORAGE/in/frames" -- sh -c "$discover")" \
    "/out/$alice.job" x)" 403
}

@test "get refuses a file or a link that another account put in a shared folder" {
  import lab
  install -d -m 1777 "$SITE/shared$alice"
  as "$bob" sh -c "cd $SITE/shared$alice && touch file && chmod 666 file && ln -s $home/stolen link"
  refused 2 'belongs to another account' ctl get lab --out "$SITE/shared$alice/file"
  refused 2 'belongs to another account' ctl get lab --out "$SITE/shared$alice/link"
  [[ ! -s $SITE/shared$alice/file && ! -e $home/stolen ]]
}

@test "a kept token file outlives the hang-up of the shell that started it" {
  import lab
  set_token_life 6 "$alice"
  as "$alice" script -qec "tokenctl get lab --keep-fresh --out $home/token; kill -HUP 0" /dev/null || true
  local first
  first=$(<"$home/token")
  renewed() { [[ $(<"$home/token") != "$first" ]]; }
  eventually renewed
  same "$(ctl get --stop --out "$home/token")" "$home/token is no longer renewed."
}
