#!/usr/bin/env bash
# Installs the committed tree from its git URL and from its packages, and runs the demo of each outside the checkout.
# Set CARGO_TARGET_DIR to reuse compiled dependencies.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}
cd "$scratch"

cargo package --manifest-path "$root/Cargo.toml" --workspace --locked --no-verify --target-dir packed
for package in packed/package/*.crate; do tar -xzf "$package"; done
# A registry would supply the libraries.
patches=()
for library in crypto io operators dataflow; do
    patches+=(--config "patch.crates-io.caesar-$library.path='$(echo "$scratch/caesar-$library"-*)'")
done
install() {
    # Cargo would take another copy's build of the same crates for this one's.
    cargo clean --quiet --release --manifest-path "$root/Cargo.toml" --package=caesar{,-crypto,-io,-operators,-dataflow}
    cargo install "$@"
}
install --root from-packages --path caesar-[0-9]* "${patches[@]}"
install --root from-git --locked --git "file://$root" caesar

for origin in from-packages from-git; do
    "$origin/bin/caesar" demo --quiet --dir "$origin/demo" | grep 'test AUC'
done
echo "both installs work"
