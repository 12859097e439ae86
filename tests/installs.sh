#!/usr/bin/env bash
# Installs the committed tree with Cargo and with pip, from its git URL and from its packages, and runs the demo of each
# outside the checkout.
# Set CARGO_TARGET_DIR to reuse compiled dependencies.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}
cd "$scratch"

cargo package --manifest-path "$root/Cargo.toml" --workspace --exclude caesar-python --locked --no-verify --target-dir packed
for package in packed/package/*.crate; do tar -xzf "$package"; done
# A registry would supply the libraries.
patches=()
for library in crypto io operators dataflow; do
    patches+=(--config "patch.crates-io.caesar-$library.path='$(echo "$scratch/caesar-$library"-*)'")
done
afresh() {
    # Cargo would take another copy's build of the same crates for this one's.
    cargo clean --quiet --release --manifest-path "$root/Cargo.toml" --package=caesar{,-crypto,-io,-operators,-dataflow,-python}
    "$@"
}
afresh cargo install --root from-packages --path caesar-[0-9]* "${patches[@]}"
afresh cargo install --root from-git --locked --git "file://$root" caesar

python3 -m venv pip-from-git
python3 -m venv pip-from-sdist
afresh pip-from-git/bin/pip install --quiet "git+file://$root"
pip-from-git/bin/pip install --quiet maturin
(cd "$root" && "$scratch/pip-from-git/bin/maturin" sdist --out "$scratch/sdist")
afresh pip-from-sdist/bin/pip install --quiet sdist/*.tar.gz
for origin in pip-from-git pip-from-sdist; do
    "$origin/bin/python" -c 'import caesar; print(caesar.LogisticRegression())'
done

for origin in from-packages from-git pip-from-git pip-from-sdist; do
    "$origin/bin/caesar" demo --quiet --dir "$origin/demo" | grep 'test AUC'
done
echo "all installs work"
