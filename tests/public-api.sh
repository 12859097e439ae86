#!/usr/bin/env bash
# Fails if the working tree breaks the public API of caesar-dataflow as it was released.
#
# cargo-semver-checks does not follow a re-export into another crate, and the rest of caesar-io and
# caesar-crypto is free to change. So the tool is given rustdoc's JSON with the re-exported items
# copied in, and sees exactly what a user of caesar-dataflow can name.
#
# The tool finds items, fields, variants and traits that are gone or have changed shape. It does not
# compare the types of parameters, results or fields, nor the version of the re-exported sprs.
set -euo pipefail

released=3856916
libraries=(caesar-dataflow caesar-crypto caesar-io caesar-operators)

if ! cargo semver-checks --version >/dev/null 2>&1; then
    echo "cargo-semver-checks is missing. Install it with:" >&2
    echo "    cargo install --locked cargo-semver-checks@0.51.0" >&2
    exit 2
fi

root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Both trees and all runs share the compiled dependencies. The folder is not the ordinary one,
# because RUSTC_BOOTSTRAP would make Cargo rebuild much of that.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}/public-api

# Puts rustdoc's JSON for the workspace in the folder $1 into the new folder $2.
document() {
    local workspace=(--quiet --locked --manifest-path "$1/Cargo.toml")
    workspace+=("${libraries[@]/#/--package=}")
    # Cargo would take the other tree's build of the same crates for this one's.
    cargo clean "${workspace[@]}"
    rm -rf "$CARGO_TARGET_DIR/doc"
    # JSON output is unstable. These are the settings with which the tool itself asks for it.
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="-Z unstable-options --output-format=json --cap-lints=allow \
        --document-private-items --document-hidden-items" \
        cargo doc "${workspace[@]}" --lib --no-deps
    mv "$CARGO_TARGET_DIR/doc" "$2"
}

# The released commit's JSON changes only with rustdoc, so it is kept between runs.
released_docs=$CARGO_TARGET_DIR/$released-rustdoc-$(rustdoc --version | cut -d' ' -f2)
if [[ ! -d $released_docs ]]; then
    mkdir "$scratch/released"
    git -C "$root" archive "$released" | tar -x -C "$scratch/released"
    document "$scratch/released" "$released_docs"
fi
document "$root" "$scratch/docs"

inline=$root/tests/inline-reexports.py
python3 "$inline" "$released_docs" caesar_dataflow >"$scratch/released.json"
python3 "$inline" "$scratch/docs" caesar_dataflow >"$scratch/current.json"

# A minor release may add to the API but not break it. Saying so overrides the version numbers.
cargo semver-checks --release-type minor \
    --baseline-rustdoc "$scratch/released.json" --current-rustdoc "$scratch/current.json"
