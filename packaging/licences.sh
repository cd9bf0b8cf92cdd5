#!/usr/bin/env bash
# licences.sh                       Prints docs/licences.md: the licence of each package that a project under src/ uses.
# licences.sh copyright PROGRAM...  Prints the copyright file of a package that holds those programs.
# licences.sh notices PROGRAM...    Prints the licence texts and notices that come with their parts.
# The facts come from the lock files and from what each restored package says of itself.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

cache=$(dotnet nuget locals global-packages --list --force-english-output | sed 's/^global-packages: //; s,/$,,')

# locked LOCK-FILE...: "NAME VERSION" for each package.
locked() { awk -F'"' '/^      "/ { name = $2 } $2 == "resolved" { print name, $4 }' "$@" | sort -u; }

# The same, without those that only take part in the build.
shipped() { locked "$@" | grep -vE 'Analyzers |^Grpc\.Tools |ILCompiler |ILLink'; }

# field NAME VERSION ELEMENT
field() { sed -n "s|.*<$3\( [^>]*\)\?>\(.*\)</$3>.*|\2|p" "$cache/${1,,}/$2/${1,,}.nuspec" | sed 's/&amp;/\&/g'; }

# Its SPDX expression, or else where its terms are.
licence() {
  local said
  said=$(field "$@" license)
  [[ ! -f $cache/${1,,}/$2/$said ]] || said="$said in the package"
  echo "${said:-$(field "$@" licenseUrl)}"
}

record() {
  cat <<'END'
# Licences

Token Manager's own licence is its owner's choice, and has not been chosen yet.

Each program holds parts of the .NET runtime and ASP.NET Core (MIT), and some of the packages below. Each .deb and .rpm has the
notices for its programs in `/usr/share/doc/PACKAGE/`. `packaging/licences.sh` writes this page from the lock files.

| Package | Licence |
|---|---|
END
  shipped src/*/packages.lock.json | while read -r name version; do echo "| $name | $(licence "$name" "$version") |"; done | uniq
}

# locks PROGRAM...
locks() { grep -lF "$(printf '<AssemblyName>%s<\n' "$@")" src/*/*.csproj | sed 's|[^/]*$|packages.lock.json|'; }

copyright() {
  cat <<END
Copyright $(date -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}" +%Y) the Token Manager maintainers. Its licence has not been chosen yet.

Compiled into $* are parts of .NET (MIT) and of the packages below.
The texts that come with them are in third-party-notices.gz, beside this file.
On Debian, the Apache License is in /usr/share/common-licenses/Apache-2.0.

END
  shipped "${files[@]}" | while read -r name version; do
    printf '%s %s\n  %s\n  %s\n' "$name" "$version" "$(licence "$name" "$version")" \
      "$(field "$name" "$version" copyright | grep . || field "$name" "$version" authors)"
  done
}

notices() {
  local runtime folders
  runtime=$(locked "${files[@]}" | sed -n 's/^Microsoft.NET.ILLink.Tasks //p')
  mapfile -t folders < <(shipped "${files[@]}" | tr 'A-Z ' 'a-z/')
  cd "$cache"
  # Many packages carry the same notices, which are printed once.
  find microsoft.{netcore.app.runtime.nativeaot,aspnetcore.app.runtime}.*/"$runtime" "${folders[@]}" -maxdepth 1 -type f \
    -iregex '.*/\(licen[sc]e\|notice\|third-party\)[^/]*' -exec md5sum {} + | awk '!seen[$1]++ { print $2 }' |
    while read -r file; do
      printf '==== %s ====\n\n%s\n\n' "$file" "$(tr -d '\r' <"$file")"
    done
}

case ${1-} in
  '') record ;;
  copyright | notices) mapfile -t files < <(locks "${@:2}") && "$@" ;;
  *) echo 'usage: licences.sh [copyright|notices PROGRAM...]' >&2 && exit 2 ;;
esac
