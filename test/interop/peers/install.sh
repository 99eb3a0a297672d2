#!/usr/bin/env bash
# Installs the engines that judge Headrace in `test:interop` and `bench`: Spark with Delta, Kafka, delta-rs, DuckDB and moto.
# From npm come CDK and wrangler, which only those who deploy should wait for, and each Node that Headrace supports.
# As root on Debian it also installs Chromium, if that is missing.
# Needs Python 3.10 or later, Java 17 or later and Maven. Each part is skipped while its pins are unchanged.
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

# Takes a pom, a folder, and any further arguments for Maven.
install_jars() {
  cmp -s "$here/$1" "$peers/$1" && return
  rm -rf "${peers:?}/$1" "${peers:?}/$2"
  mvn --quiet --batch-mode --file "$here/$1" dependency:copy-dependencies -DoutputDirectory="$peers/$2" "${@:3}"
  cp "$here/$1" "$peers/$1"
}

# Without links, as three packages have a command called node.
install_npm() {
  cmp -s "$here/package.json" "$peers/npm.json" && return
  rm -rf "${peers:?}/npm.json" "${peers:?}/npm"
  mkdir "$peers/npm"
  cp "$here/package.json" "$peers/npm"
  npm install --prefix "$peers/npm" --no-bin-links --no-audit --no-fund --prefer-offline --loglevel=error >/dev/null
  cp "$here/package.json" "$peers/npm.json"
}

# The console is tested in a browser. peers/chromium.ts looks for it in the same way.
install_chromium() {
  command -v "${HEADRACE_CHROMIUM:-chromium}" >/dev/null && return
  if [ -z "${HEADRACE_CHROMIUM:-}" ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium >/dev/null
  else
    echo "The console's tests need Chromium. Install it, or set HEADRACE_CHROMIUM to its path or Chrome's." >&2
    exit 1
  fi
}

# Spark has its own copies of the other dependencies, and a second version of them would clash.
for_spark=delta-kernel-api,delta-kernel-defaults,delta-kernel-unitycatalog,delta-spark_4.2_2.13,delta-storage
for_spark+=,unitycatalog-client,unitycatalog-hadoop
for_spark+=,spark-sql-kafka-0-10_2.13,spark-token-provider-kafka-0-10_2.13,kafka-clients,commons-pool2

{
  install_jars pom.xml jars -DincludeArtifactIds="$for_spark"
  install_jars kafka-pom.xml kafka
  install_npm
} &
jars=$!
trap 'wait' EXIT
install_python
install_chromium
wait "$jars"
echo "The peers are in $peers."
