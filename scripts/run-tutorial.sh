#!/usr/bin/env bash
# Runs the commands of docs/tutorial.md as they are written, in the given folder and with the jointmri on the PATH.
set -euo pipefail

page=$(cd "$(dirname "$0")/.." && pwd)/docs/tutorial.md
mkdir -p "${1:?usage: run-tutorial.sh FOLDER}"
cd "$1"

# grep fails if the page has no such listing.
listings() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/p" "$page" | grep -v '^```'; }

listings sh >commands.sh
bash -euxo pipefail commands.sh >log 2>&1 || { cat log >&2; exit 1; }

# The page quotes what the commands print, with "..." for words that it leaves out.
listings text | while read -r quote; do
	grep -qx -- "$(sed 's/[][*^$]/\\&/g; s/ \.\.\. /.*/g' <<<"$quote")" log ||
		{ echo "no command of the tutorial printed: $quote" >&2; exit 1; }
done
