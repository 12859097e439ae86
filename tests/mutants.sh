#!/usr/bin/env bash
# Checks that the tests notice when the code that masks, transfers or bounds is changed.
#
#     cargo install --locked cargo-mutants
#     tests/mutants.sh [GROUP...]
#
# Each group is some files and the quick tests that cover them. The work is done on a copy of the tree in
# target/mutated, and the results are in target/mutated/results. With ITERATE=1, only what was missed is tried again.
# The group `faults` makes the changes in tests/mutants.txt, or with ONLY=REGEX those whose line matches.
set -euo pipefail
cd "$(dirname "$0")/.."
copy=target/mutated
mkdir -p $copy/results
git ls-files --cached --others --exclude-standard | while read -r file; do
    # A file that is left alone keeps its time, and is not compiled again.
    cmp --silent "$file" "$copy/$file" || install -D "$file" "$copy/$file"
done
cd $copy
unset CARGO_TARGET_DIR RUST_BACKTRACE
# A mutant may allocate without end. This is in KiB.
ulimit -v 8000000

# Stopping at the first failure saves most of the time, and the test harness counts it as unstable.
runner="--config=target.'cfg(all())'.runner=['env','RUSTC_BOOTSTRAP=1']"
fail_fast=(-Zunstable-options --fail-fast)
# Keys take too long to make in unoptimised code.
optimised=--config=profile.mutants.package.caesar-crypto.opt-level=1

# mutate PACKAGE 'FILES' 'TESTS' [OPTION...]
mutate() {
    local files tests
    read -ra files <<< "$2"
    read -ra tests <<< "$3"
    # It exits with 2 if a mutant was missed, and with 3 if one timed out.
    cargo mutants --in-place --no-shuffle --profile mutants --package "caesar-$1" --output "results/$group" \
        --timeout 30 ${ITERATE:+--iterate} "${files[@]/#/--file=$1/src/}" --cargo-arg=--lib "--cargo-arg=$runner" \
        "${@:4}" -- -- "${fail_fast[@]}" "${tests[@]}" || [[ $? == [23] ]]
}

# The chosen lines of tests/mutants.txt, with tabs between their fields.
faults() {
    grep '^[a-z]' tests/mutants.txt | grep -E "${ONLY:-}" | sed 's/ @ /\t/g'
}

# run_tests FILE TESTS runs those of the file's package.
run_tests() {
    local package=${1%%/*} targets=--lib
    [[ $package == operators ]] && targets=--tests
    timeout 600 cargo test --profile mutants --package "caesar-$package" $targets -- "$2" &> results/fault.log
}

make_faults() {
    local file tests old new source outcome
    # A test that failed anyway would seem to catch its fault.
    faults | sed 's|/[^\t]*||' | cut -f1,2 | sort -u | while read -r file tests; do
        run_tests "$file" "$tests" || { cat results/fault.log && exit 1; }
    done
    faults | while IFS=$'\t' read -r file tests old new; do
        source=$(< "$file")
        printf '%s\n' "${source/"$old"/"$new"}" > "$file"
        if run_tests "$file" "$tests"; then
            outcome=MISSED
        elif grep -q '^test .* FAILED$' results/fault.log; then
            outcome=caught
        else
            outcome=BROKEN
        fi
        printf '%s\n' "$source" > "$file"
        echo "$outcome $file: $old -> $new"
    done | tee results/faults.txt
}

groups=("$@")
(($#)) || groups=(faults transfers nonces bounds packing offline randomisers sigmoid weighing size-test
    rounding lifting lattice)
for group in "${groups[@]}"; do
    echo "== $group"
    case $group in
    faults) make_faults ;;
    transfers) mutate crypto 'ot/**/*.rs' ot:: --exclude vaes.rs --exclude lookup.rs ;;
    nonces) mutate operators 'nonce.rs' nonce:: ;;
    bounds) mutate dataflow 'protocols/*/bounds.rs' bounds::tests ;;
    packing) mutate crypto 'packing/*.rs' packing:: "--cargo-arg=$optimised" ;;
    offline) mutate crypto 'offline.rs' offline:: "--cargo-arg=$optimised" ;;
    randomisers)
        mutate crypto 'he/*.rs' 'he:: rerandomised exact_shares --skip every_kernel' "--cargo-arg=$optimised" \
            --re 'Masker|::encrypt|rerandomising_bits|order_bits|capacity|secret.rs:26:'
        ;;
    sigmoid)
        mutate crypto 'sigmoid/*.rs' 'sigmoid:: --skip is_close --skip are_noisy' \
            --re 'reader.rs|writer.rs|PieceEntry::|push_.*_table|RegionEntry::.*_bits|s_integer|wrap_input'
        ;;
    weighing) mutate crypto 'gilboa.rs weighing.rs squaring.rs' 'weighing:: squaring::' ;;
    size-test) mutate crypto 'size_test.rs' size_test:: "--cargo-arg=$optimised" ;;
    rounding) mutate crypto 'rounding.rs ot/lookup.rs' rounding:: ;;
    lifting) mutate crypto 'lattice/lifting.rs' 'lifting lifted_whole' ;;
    lattice) mutate crypto 'lattice/keys.rs lattice/sample.rs' 'lattice::tests lattice::sample --skip reconstruct' ;;
    *) echo "there is no group $group" >&2 && exit 1 ;;
    esac
done
