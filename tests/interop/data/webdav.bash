# shellcheck shell=bash
# What the checks of NGINX and tokengate share. The issuer's base path is /vo, and scitokens-cpp signs the tokens.

# shellcheck source=checks.bash
source "$BATS_TEST_DIRNAME/checks.bash"

VO=$WEBDAV/vo
vo=$DATA/nginx/vo

setup_file() {
  start_cpp_issuer
  trust $CPP_ISSUER /vo
  start_gate
  start_nginx
}

teardown_file() {
  stop_data_servers
  stop_server cpp-issuer
}

setup() {
  rm -rf $vo
  plant in/a in/sub/b input/c out/old secret/key
}

teardown() { show_logs; }

# plant PATH...: each file holds its own name.
plant() {
  local path
  for path in "$@"; do
    # shellcheck disable=SC2016
    setpriv --reuid www-data --regid www-data --clear-groups sh -c 'umask 027; mkdir -p "${0%/*}" && printf %s "$1" >"$0"' "$vo/$path" "$path"
  done
}

names() { (cd "$vo/$1" && echo *); }

# transfer STATUS SCOPES METHOD FROM TO
transfer() { answers "$1" "$(cpp_token "$2")" -X "$3" -H "Destination: $VO/$5" "$VO/$4"; }

is_receiving() { [[ -n $(find $DATA/nginx-uploads -type f) ]]; }

# slow_upload STATUS TOKEN PATH COMMAND...: runs the command between the upload's start and its end.
slow_upload() {
  answers "$1" "$2" -T - "$VO/$3" < <(
    head -c 1M /dev/zero
    eventually is_receiving
    "${@:4}"
  )
}

# rclone_with TOKEN ARGUMENT...: the remote vo: is the base path.
rclone_with() {
  RCLONE_CONFIG_VO_TYPE=webdav RCLONE_CONFIG_VO_URL=$VO RCLONE_CONFIG_VO_BEARER_TOKEN=$1 \
    trusting_peers rclone --config /dev/null --retries 1 --low-level-retries 1 "${@:2}"
}
