#!/usr/bin/env bash
# Installs the engines that judge Headrace in `test:interop` and `bench`: Spark with Delta, delta-rs, DuckDB and moto.
# Needs Python 3.10 or later, Java 17 or later and Maven. Each half is skipped while its pins are unchanged.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
peers=${HEADRACE_PEERS:-$here/../../../.cache/peers}
mkdir -p "$peers"
peers=$(cd "$peers" && pwd)

for tool in python3 java mvn; do
  command -v "$tool" >/dev/null || { echo "The peers need $tool, which is not on the PATH." >&2; exit 1; }
done

# A copy of the pins, made last, marks a finished install.
install_python() {
  cmp -s "$here/requirements.txt" "$peers/requirements.txt" && return
  rm -f "$peers/requirements.txt"
  python3 -m venv "$peers/venv"
  "$peers/venv/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check -r "$here/requirements.txt"
  cp "$here/requirements.txt" "$peers/requirements.txt"
}

# Spark has its own copies of Delta's other dependencies, and a second version of them would clash.
install_jars() {
  cmp -s "$here/pom.xml" "$peers/pom.xml" && return
  rm -rf "$peers/pom.xml" "$peers/jars"
  mvn --quiet --batch-mode --file "$here/pom.xml" dependency:copy-dependencies \
    -DincludeGroupIds=io.delta,io.unitycatalog -DoutputDirectory="$peers/jars"
  cp "$here/pom.xml" "$peers/pom.xml"
}

install_jars &
jars=$!
trap 'wait' EXIT
install_python
wait "$jars"
echo "The peers are in $peers."
