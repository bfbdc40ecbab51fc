#!/usr/bin/env bash
# Lints the Python package, installs the committed one from a release's wheel, from source and as editable, and tests them outside the checkout.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python=/usr/bin/python3 # Debian's, which has NumPy, pip and pytest
export PYTHONDONTWRITEBYTECODE=1 PIP_ROOT_USER_ACTION=ignore
unset PYTHONPATH

(cd "$root/python" && $python -m flake8 . && $python -m mypy --cache-dir /dev/null src backend)

git clone -q "file://$root" "$scratch/clone"
cd "$scratch"
TARGETS="$(go env GOOS)/$(go env GOARCH)" clone/scripts/release.sh v0.0.1 dist
for way in wheel source editable; do
	$python -m venv --system-site-packages --without-pip $way
done
wheel/bin/python -m pip install -q --no-index dist/*.whl
source/bin/python -m pip install -q --no-index --no-build-isolation --no-cache-dir "git+file://$scratch/clone#subdirectory=python"
editable/bin/python -m pip install -q --no-index -e clone/python
# An edit shows at once, and the binary that was built is found without a PATH.
echo 'EDITED = True' >>clone/python/src/jointmri/__init__.py
PATH=/nowhere editable/bin/python -c 'import jointmri; assert jointmri.EDITED and jointmri.__version__ != "0+devel"'
PATH=/nowhere editable/bin/python -m jointmri --version
rm -rf clone

# With nothing else on the PATH, neither Go nor another jointmri can help.
[ "$(PATH=$scratch/wheel/bin jointmri --version)" = "jointmri version v0.0.1" ]
PATH=$scratch/source/bin jointmri --version
pytest=(-m pytest -q -p no:cacheprovider)
PATH=/nowhere source/bin/python "${pytest[@]}" "$root/python/tests/test_recon.py::test_an_array_gives_its_image"
PATH=/nowhere wheel/bin/python "${pytest[@]}" "$root/python/tests" | tee results
if grep -q skipped results; then
	echo "a Python test was skipped" >&2
	exit 1
fi
