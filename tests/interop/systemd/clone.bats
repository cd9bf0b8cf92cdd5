#!/usr/bin/env bats
# What someone gets who has only the repository's address, or only the NuGet package. The clone has what is committed.

# shellcheck source=site.sh
source "$BATS_TEST_DIRNAME/site.sh"

setup_file() { open_site; }
teardown_file() { close_site; }
teardown() { show_journal; }

@test "a fresh clone installs with make, and runs the main job" {
  git clone --quiet "file://$REPOSITORY" "$BOX/clone"
  make -C "$BOX/clone" install DESTDIR="$BOX/root" 3>&- >"$BOX/install.log"

  sed -n '/^To create the account/,$s/^  //p' "$BOX/install.log" | inside bash -e
  [[ $(unit FragmentPath) == /usr/local/lib/systemd/* ]]
  add_provider
  inside systemctl reload token-manager
  log_in alice
  main_job alice first
}

@test "installing again keeps the configuration" {
  make -C "$BOX/clone" install DESTDIR="$BOX/root"
  inside grep -q '^\[providers.ligo]' "$CONFIG"
}

@test "a new project that references the packed TokenManager.Client gets a token" {
  import_login root
  cd "$BOX"
  dotnet new console --output app --no-restore
  cat >app/Program.cs <<END
using var client = new TokenManager.Client.TokenManagerClient();
var reply = await client.Credentials.GetCredentialTokenAsync(new() { Need = new() { Provider = "ligo", Scopes = { "$READ" } } });
Console.Write(reply.Token.Value);
END
  dotnet add app package TokenManager.Client --no-restore --version "$(cd "$RELEASED" && echo TokenManager.Client.*.nupkg | grep -oE '[0-9][0-9.]*[0-9]')"
  # Its own package folder, or an earlier build of the same version would be taken from the cache.
  dotnet build app --nologo --disable-build-servers --output out \
    -p:RestoreAdditionalProjectSources="$RELEASED" -p:RestorePackagesPath="$BOX/packages"
  cmp "$RELEASED"/TokenManager.Client.*.nupkg packages/tokenmanager.client/*/*.nupkg

  token=$(TOKEN_MANAGER_SOCKET=$(seen_inside /run/token-manager/api.sock) dotnet out/app.dll)
  [[ $(storage_get "$token" /in/frames) == 200 ]]
}
