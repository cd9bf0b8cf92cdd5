# shellcheck shell=bash
# What the checks of tokenserver need besides the data servers. These need the network, so call them outside any namespace.
PYTHON_CLIENTS=/var/cache/token-manager-interop/python-clients

need_python_clients() { need_conda_forge $PYTHON_CLIENTS python scitokens igwn-auth-utils; }

need_browser() {
  need_packages chromium fonts-dejavu-core oidc-agent-cli
  local folder
  folder=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/browser
  [[ $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]] || npm ci --prefix "$folder" --silent
}
