#!/usr/bin/env bash
# Runs smoke_test.py in a Windows build of Python, under Wine. It needs wine, micromamba and pip.
#
# Wine 8 cannot run Python 3.12 or zig.exe, so this takes Python 3.11 and MinGW's GCC from conda-forge.
# NumPy needs Microsoft's C runtime, which comes with that Python, in place of Wine's.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=$(mktemp -d)
export WINEPREFIX=$folder/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
trap 'wineserver --kill || true; rm -rf "$folder"' EXIT

install() {
  micromamba create --yes --quiet --no-pyc --platform win-64 --channel conda-forge --prefix "$folder/$1" "$2"
}
install python python=3.11
install compiler m2w64-gcc
mv "$folder/compiler" "$folder/Program Files"
python3 -m pip install --quiet --no-compile --target "$folder/python/Lib/site-packages" \
  --platform win_amd64 --python-version 3.11 --only-binary :all: . colorama

wine winecfg -v win10
CC=$(wine winepath --windows "$folder/Program Files/Library/mingw-w64/bin/gcc.exe")
WINEPATH=$(wine winepath --windows "$folder/python/Library/bin")
export CC WINEPATH WINEDLLOVERRIDES="$WINEDLLOVERRIDES;ucrtbase=n,b" LC_ALL=C.UTF-8
wine "$folder/python/python.exe" tools/smoke_test.py </dev/null 2>&1 | cat
