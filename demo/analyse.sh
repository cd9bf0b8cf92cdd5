#!/usr/bin/env bash
# The demo's job. It knows nothing of OAuth: its token is in $BEARER_TOKEN_FILE, and is always fresh.
set -euo pipefail

# refused WORDS COMMAND...: true if the command fails and says those words.
refused() { ! answer=$("${@:2}" 2>&1) && [[ $answer == *"$1"* ]]; }

first=$(<"$BEARER_TOKEN_FILE")
fileserver token

echo 'Trying to write, as a hijacked job would.'
refused 403 fileserver put "$DATA/out/forged.txt" <<<'forged' || { echo "expected 403, but got: $answer"; exit 1; }
echo "$answer"

echo 'Computing, until a copy of the first token is worthless.'
until BEARER_TOKEN=$first refused expired fileserver get "$DATA/calibration/gain.txt"; do sleep 1; done
echo "$answer"

echo 'The token file has been renewed meanwhile.'
fileserver token
gain=$(fileserver get "$DATA/calibration/gain.txt")
echo "peak strain: $(($(sort -n strain.txt | tail -n 1) * gain))" >result.txt
