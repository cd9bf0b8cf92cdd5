#!/usr/bin/env bats
# Requests on whole directories through NGINX and tokengate. None may reach outside the token's paths, or lose a file.
source "$BATS_TEST_DIRNAME/webdav.bash"
bats_require_minimum_version 1.5.0

OWN='storage.read:/out storage.modify:/out'

secret_is_whole() { same "$(names secret) $(<$vo/secret/key)" 'key secret/key'; }

plant_run_with_link() {
  plant out/run/result out/run/deep/log
  ln -s ../../../secret $vo/out/run/deep/input
}

@test "deleting a directory does not follow a link in it, and works once the link is deleted" {
  plant_run_with_link
  got=$(status "$(cpp_token "$OWN")" -X DELETE $VO/out/run/)
  secret_is_whole
  same "$got $(names out/run)" '409 deep result'
  said /vo/out/run/deep/input
  answers 403 "$(cpp_token "$OWN")" -X DELETE $VO/out/run/deep/input/
  answers 204 "$(cpp_token "$OWN")" -X DELETE $VO/out/run/deep/input
  answers 204 "$(cpp_token "$OWN")" -X DELETE $VO/out/run/
  secret_is_whole
}

@test "copying or moving a directory does not follow a link in it" {
  plant_run_with_link
  for method in COPY MOVE; do
    transfer 409 "$OWN" $method out/run/ out/other/
    same "$(names out)" 'old run'
  done
  secret_is_whole
}

@test "replacing a directory does not follow a link in it" {
  plant_run_with_link
  plant out/new/result
  for method in COPY MOVE; do
    transfer 409 "$OWN" $method out/new/ out/run/
    secret_is_whole
  done
}

@test "rclone purge deletes nothing behind a link, and fails" {
  plant_run_with_link
  run rclone_with "$(cpp_token "$OWN")" purge vo:out/run
  secret_is_whole
  ((status != 0))
}

@test "a copy does not write through a hard link" {
  ln $vo/secret/key $vo/out/hard
  transfer 409 "$OWN" COPY out/old out/hard
  secret_is_whole
  answers 204 "$(cpp_token "$OWN")" -X PUT -d new $VO/out/hard
  secret_is_whole
}

@test "a link that appears during an upload is not followed" {
  slow_upload 403 "$(cpp_token "$OWN")" out/later/key ln -s ../secret $vo/out/later
  secret_is_whole
}

@test "a named pipe is never opened, which would stop NGINX's worker" {
  mkfifo -m 666 $vo/out/pipe
  transfer 403 "$OWN" COPY out/pipe out/copy
  transfer 403 "$OWN" COPY out/old out/pipe
  answers 204 "$(cpp_token "$OWN")" -X DELETE $VO/out/pipe
}

@test "a directory is not moved to another file system, where NGINX would delete what it failed to copy" {
  plant out/run/large out/small/keep
  head -c 2M /dev/urandom >$vo/out/run/large
  mount -t tmpfs -o "size=64k,mode=2750,uid=$(id -u www-data),gid=$(id -g tokengate)" small $vo/out/small
  got=$(status "$(cpp_token "$OWN")" -X MOVE -H "Destination: $VO/out/small/run/" $VO/out/run/)
  umount $vo/out/small
  same "$got $(stat -c %s $vo/out/run/large)" '409 2097152'
}

@test "a copy of a directory keeps its source when the disk fills, but NGINX does not report the files that failed" {
  plant out/run/large out/small/keep
  head -c 2M /dev/urandom >$vo/out/run/large
  mount -t tmpfs -o "size=64k,mode=2750,uid=$(id -u www-data),gid=$(id -g tokengate)" small $vo/out/small
  got=$(status "$(cpp_token "$OWN")" -X COPY -H "Destination: $VO/out/small/run/" $VO/out/run/)
  run cmp $vo/out/{.,small}/run/large
  umount $vo/out/small
  same "$got $status $(stat -c %s $vo/out/run/large)" '201 1 2097152'
}

@test "a directory that the gate cannot read is not taken for one without links" {
  plant_run_with_link
  chmod 710 $vo/out/run/deep
  answers 500 "$(cpp_token "$OWN")" -X DELETE $VO/out/run/
  secret_is_whole
  answers 500 "$(cpp_token "$OWN")" -X PROPFIND -H 'Depth: 1' $VO/out/run/deep/
  said 'tokengate is not allowed'
}

@test "rclone moves a Zarr array up and down again with its dot files" {
  cd "$BATS_TEST_TMPDIR"
  mkdir -p array/.hidden
  for name in .zarray .zattrs 0.0 .hidden/..data '<a&b> %41?#' café; do echo "$name" >"array/$name"; done
  cp -r array original
  rclone_with "$(cpp_token "$OWN")" move array vo:out/array
  rclone_with "$(cpp_token "$OWN")" move --delete-empty-src-dirs vo:out/array back
  diff -r original back
}

@test "rclone rmdir does not take a directory for empty, whatever it holds" {
  plant out/dot/.zarray out/latin/$'caf\xe9' out/control/$'a\nb' out/link/keep
  ln -sf nowhere $vo/out/link/keep
  for folder in dot latin control link; do
    run ! rclone_with "$(cpp_token "$OWN")" rmdir vo:out/$folder
    [[ -n $(ls -A $vo/out/$folder) ]]
  done
}

@test "a listing survives a dangling link and a name that is not UTF-8, and tells nothing of a link's target" {
  plant out/$'caf\xe9' 'out/<b>'
  ln -s nowhere $vo/out/dangling
  ln -s ../secret/key $vo/out/key
  same "$(rclone_with "$(cpp_token "$OWN")" lsf --format s vo:out | xargs)" '7 8 7'
  answers 200 "$(cpp_token "$OWN")" $VO/out/
  said 'href="/vo/out/caf%E9"'
  said '>&lt;b&gt;<'
  run ! grep -e key -e dangling $DATA/body
}

@test "on a root that is mounted nosymfollow, the kernel refuses a link that the gate has not seen" {
  plant_run_with_link
  mount --bind -o nosymfollow $DATA/nginx $DATA/nginx
  run cat $vo/out/run/deep/input/key
  got=$(status "$(cpp_token "$OWN")" -X PUT -d new $VO/out/new)$(status "$(cpp_token "$OWN")" $VO/out/new)
  umount $DATA/nginx
  same "$status $got $(<$DATA/body)" '1 201200 new'
}
