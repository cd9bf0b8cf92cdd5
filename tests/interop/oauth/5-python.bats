#!/usr/bin/env bats
# The Python package, installed from its wheel, with real requests against XRootD.
source "$BATS_TEST_DIRNAME/checks.bash"

# works_on PYTHON: leaves the version of grpcio in $version.
works_on() {
  local notebook=(as "$alice" "PYTHONPATH=$SITE/python" "REQUESTS_CA_BUNDLE=$PEERS/ca.pem" timeout 120 "$1" "$SITE/notebook.py")
  notebook+=("$STORAGE" "$OTHER_STORAGE" "$alice")
  refused 1 "no_login: run: tokenctl login lab" "${notebook[@]}"

  import lab
  set_token_life 10 "$alice"
  local printed
  printed=$("${notebook[@]}")
  same "${printed% *}" not_found
  version=${printed#* }
}

@test "the Python package reads, writes and renews on Debian's grpcio" {
  works_on /usr/bin/python3
  [[ $version == 1.51.* ]]
}

@test "the Python package reads, writes and renews on conda-forge's current grpcio" {
  works_on "$RECENT_PYTHON/bin/python"
  (($(cut -d. -f2 <<<"$version") >= 70))
}
