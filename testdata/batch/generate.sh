#!/usr/bin/env bash
# Makes a folder for each release that is named, or for all: some scans, and the images that the release wrote for them.
# Its records name each scan by an absolute path, whose start becomes @ROOT@ for the tests to fill in.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(cd "$(mktemp -d)" && pwd -P)
trap 'rm -rf "$scratch"' EXIT

# The first k gets its own name and the second a longer one.
fill_1a12be7() {
	"$work/plain" batch scans/a --out images
	"$work/plain" batch scans --out images
	"$work/named" batch more --out images --format cfl --maps more/maps.npy --strength 2 --method gsbl --tol 1e-3 || (($? == 1))
}

# This release has claims to names, more options, and warnings.
fill_f0aefa1() {
	# Otherwise it calls itself "(devel)", as the build under test does.
	go build -C "$work/source" -buildvcs=false -ldflags "-X main.release=f0aefa1" -o "$work/plain" ./cmd/jointmri
	fill_1a12be7
	"$work/plain" simulate phantom -q --size 32 --coils 2 --calib 12 --accel 2 --noise 0.01 -o warned.npy
	"$work/plain" batch warned.npy --out images --denoise --as-is --crop 24x20 --frames separate --max-iter 1 --tol 1e-12
}

(($#)) || set -- 1a12be7 f0aefa1
for release; do
	work=$scratch/$release
	mkdir -p "$work/source" "$work/study"
	git -C "$here/../.." archive "$release" | tar -x -C "$work/source"
	go build -C "$work/source" -buildvcs=false -o "$work/plain" ./cmd/jointmri
	go build -C "$work/source" -buildvcs=false -ldflags "-X main.release=site-build" -o "$work/named" ./cmd/jointmri

	cd "$work/study"
	mkdir -p scans/a scans/b more
	seed=0
	for scan in scans/a/k.npy scans/b/k.npy scans/pair.cfl more/tuned.npy more/maps.npy; do
		"$work/plain" simulate phantom -q --size 16 --coils 2 --mask full --noise 0.01 --seed $((seed++)) -o "$scan"
	done
	echo "not an array" >more/bad.npy
	"fill_$release"

	grep -rlF "$work/study" images/.jointmri | while read -r file; do
		sed -i.bak "s|$work/study|@ROOT@|" "$file"
		rm "$file.bak"
	done
	rm -rf "${here:?}/$release"
	cp -R "$work/study" "$here/$release"
done
