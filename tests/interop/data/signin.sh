# shellcheck shell=bash
# What signin.bats needs besides the data servers. This needs the network, so call it outside any namespace.
need_browser() {
  need_packages chromium fonts-dejavu-core oidc-agent-cli
  local folder
  folder=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/browser
  [[ $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]] || npm ci --prefix "$folder" --silent
}
