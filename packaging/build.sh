#!/usr/bin/env bash
# build.sh [deb|rpm|nuget|wheel]...
# Packs the programs of dist/ and the libraries into dist/packages/, or $OUTPUT. It needs no root.
# $RELEASE counts the packagings of one version. stage.sh says how to add a package.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=stage.sh
source packaging/stage.sh

# Debian wants an address. Whoever publishes the packages sets a real one.
maintainer=${MAINTAINER:-The Token Manager maintainers <maintainers@token-manager.invalid>}
glibc=$(sed -n 's/^readonly promised_glibc=//p' scripts/dist.sh)
output=$(realpath -m "${OUTPUT:-dist/packages}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

need() {
  command -v "$1" >/dev/null && return
  printf 'error: %s is missing\n  install it (apt-get install %s), or leave the format out: make packages FORMATS=%s\n' "$@" >&2
  exit 2
}

deb() (
  zsh_folder=vendor-completions stage "$1" "$work/deb/$1"
  local architecture
  architecture=$(dpkg --print-architecture)
  printf '%s (%s) unstable; urgency=medium\n\n  * Release %s. The repository has the history.\n\n -- %s  %s\n' \
    "$package" "$version-$release" "$version" "$maintainer" "$(date -uR -d "@$SOURCE_DATE_EPOCH")" |
    gzip -9n | data - "share/doc/$package/changelog.Debian.gz"
  data packaging/lintian-overrides "share/lintian/overrides/$package"

  mkdir "$root/DEBIAN"
  [[ ! -d $here/deb ]] || install -m 755 "$here"/deb/* "$root/DEBIAN"
  cd "$root"
  [[ ! -d etc ]] || find etc -type f -printf '/%p\n' | sort >DEBIAN/conffiles
  find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums
  cat >DEBIAN/control <<END
Package: $package
Version: $version-$release
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk --apparent-size --exclude DEBIAN . | cut -f1)
Depends: libc6 (>= $glibc), libssl3${deb_depends:+, $deb_depends}
Section: admin
Priority: optional
Description: $summary
$(sed 's/^$/./; s/^/ /' <<<"$description")
END
  dpkg-deb --root-owner-group -Zxz -z1 --build . "$output/${package}_$version-${release}_$architecture.deb" >/dev/null
)

rpm() (
  stage "$1" "$work/rpm/$1"
  cat >"$work/$package.spec" <<END
Name: $package
Version: $version
Release: $release
Summary: $summary
License: Not chosen yet
Packager: $maintainer
Requires: openssl-libs${rpm_requires:+, $rpm_requires}

%description
$description

%install
cp -a '$root/.' %{buildroot}

$([[ ! -f $here/scriptlets.rpm ]] || cat "$here/scriptlets.rpm")

%files
$(cd "$root" && rpm_files)
END
  # The programs are stripped already, and the build host's own macros must not decide what EL9 gets.
  rpmbuild -bb --quiet "$work/$package.spec" --define "_topdir $work/rpmbuild" --define "_dbpath $work/rpmdb" \
    --define "_rpmdir $output" --define '_build_name_fmt %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm' \
    --define '__os_install_post %{nil}' --define 'debug_package %{nil}' --define '_build_id_links none' \
    --define '_binary_payload w1.xzdio' --define '_binary_filedigest_algorithm 8' --define '_buildhost localhost' \
    --define 'source_date_epoch_from_changelog 0' --define 'use_source_date_epoch_as_buildtime 1'
)

# A package owns only the folders that are named after the project.
rpm_files() {
  find . -type d -name 'token*' -printf '%%dir /%P\n' -o -type f \( \
    -path './etc/*' -printf '%%config(noreplace) /%P\n' -o \( -name copyright -o -name 'third-party-*' \) \
    -printf '%%license /%P\n' -o -printf '/%P\n' \) | sort
}

mkdir -p "$output"
(($# > 0)) || set -- deb rpm nuget wheel
for format in "$@"; do
  case $format in
    deb) need dpkg-deb dpkg '"rpm nuget wheel"' ;;
    rpm) need rpmbuild rpm '"deb nuget wheel"' ;;
    wheel) need /usr/bin/pyproject-build 'python3-build python3-setuptools python3-wheel' '"deb rpm nuget"' ;;
    nuget) ;;
    *) echo "error: there is no format named $format; use deb, rpm, nuget or wheel" >&2 && exit 2 ;;
  esac
done
for format in "$@"; do
  suffix=${format/nuget/nupkg}
  rm -f "$output"/*."${suffix/wheel/whl}"
  if [[ $format == wheel ]]; then
    packaging/python.sh "$work/python"
    /usr/bin/pyproject-build --wheel --no-isolation --outdir "$output" "$work/python" >/dev/null
  elif [[ $format == nuget ]]; then
    grep -l '<IsPackable>true' src/*/*.csproj | xargs -n 1 dotnet pack --nologo --verbosity quiet -nodeReuse:false --output "$output"
  else
    for name in $(packages); do "$format" "$name"; done
  fi
done
du -h "${output#"$PWD"/}"/*
