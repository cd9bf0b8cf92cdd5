#!/bin/sh
# The program that a strict job brings to its node follows this script, compressed. It is unpacked once in the job's sandbox.
# Exit code 75 sends the job back to the queue.
folder=$(PATH=$PATH:/usr/bin:/bin dirname "$0")/.token-manager
[ -x "$folder/program" ] || (
  PATH=$PATH:/usr/bin:/bin
  umask 077
  mkdir -p "$folder" && tail -n +@LINE@ "$0" | gzip -d >"$folder/part" && chmod 700 "$folder/part" &&
    mv "$folder/part" "$folder/program"
) || exit 75
exec "$folder/program" "$@"
