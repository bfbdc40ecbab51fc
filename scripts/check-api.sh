#!/usr/bin/env bash
# Fails if a program that was written against the API of any release could stop compiling. Internal packages do not count.
set -euo pipefail
cd "$(dirname "$0")/.."

PATH="$(go env GOPATH)/bin:$PATH"
command -v apidiff >/dev/null || go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

module=$(go list -m)
apidiff -m -w "$scratch/current" "$module"
for folder in testdata/released/*/; do
	release=$(basename "$folder")
	git archive --prefix="$release/" "$release" | tar -x -C "$scratch"
	rm -r "$scratch/$release/bench" # programs, which nothing can import
	(cd "$scratch/$release" && apidiff -m -w ../released "$module")
	apidiff -m -incompatible "$scratch/released" "$scratch/current" >"$scratch/changes" 2>"$scratch/log" || { cat "$scratch/log" >&2; exit 1; }
	if grep . "$scratch/changes" >&2; then
		echo "the exported API is not compatible with that of commit $release" >&2
		exit 1
	fi
done
