"""Prints a crate's rustdoc JSON as if the crate itself defined what it re-exports.

Usage: inline-reexports.py FOLDER CRATE, where FOLDER holds the JSON of CRATE and of the crates that
it re-exports from.

All items of the other crates are copied in, and each `pub use` is pointed at the copy. The items
that are not re-exported then have no path from the crate's root, so they are not part of its API.
"""

import json
import sys
from pathlib import Path

# The number by which rustdoc's JSON refers to the crate that it describes.
LOCAL_CRATE = 0

# The fields in which a number, or each number of a list, is the id of an item.
ID_FIELDS = {"id", "items", "fields", "tuple", "variants", "impls", "implementations"}


def shift_ids(node, offset, field=None):
    """Returns `node`, which is the value of `field`, with `offset` added to every item's id."""
    if isinstance(node, list):
        return [shift_ids(child, offset, field) for child in node]
    if field == "links":
        return {text: target + offset for text, target in node.items()}
    if isinstance(node, dict):
        return {name: shift_ids(child, offset, name) for name, child in node.items()}
    if isinstance(node, int) and field in ID_FIELDS:
        return node + offset
    return node


def unused_id(crate):
    return 1 + max(int(item_id) for item_id in [*crate["index"], *crate["paths"]])


def qualified_name(summary):
    """What identifies an item across crates, given its entry in `paths`."""
    return summary["kind"], "::".join(summary["path"])


def copy_items(source, crate):
    """Copies every item of `source` into `crate`. Returns their new ids by qualified name."""
    offset = unused_id(crate)
    crate_offset = max(int(number) for number in crate["external_crates"])
    for number, external in source["external_crates"].items():
        crate["external_crates"][str(int(number) + crate_offset)] = external

    for table in ("index", "paths"):
        for item_id, entry in source[table].items():
            copy = shift_ids(entry, offset)
            if copy["crate_id"] != LOCAL_CRATE:
                copy["crate_id"] += crate_offset
            crate[table][str(int(item_id) + offset)] = copy

    return {
        qualified_name(summary): int(item_id) + offset
        for item_id, summary in source["paths"].items()
        if summary["crate_id"] == LOCAL_CRATE
    }


def inline_reexports(crate, sources):
    reexports = []
    for item in crate["index"].values():
        if "use" in item["inner"] and item["visibility"] == "public":
            if str(item["inner"]["use"]["id"]) not in crate["index"]:
                reexports.append(item)

    copies = {}
    for source in sources:
        copies.update(copy_items(source, crate))

    for item in reexports:
        use = item["inner"]["use"]
        kind, path = qualified_name(crate["paths"][str(use["id"])])
        if (kind, path) in copies:
            use["id"] = copies[kind, path]
        elif kind == "module" and not use["is_glob"]:
            # This is a third party's crate. An empty module stands in, so that its removal shows.
            item["name"] = use["name"]
            item["inner"] = {"module": {"is_crate": False, "items": [], "is_stripped": False}}
        else:
            sys.exit(f"cannot check the re-export of {path}: there is no JSON that defines it")


def main():
    folder, name = sys.argv[1:]
    crates = {}
    for path in sorted(Path(folder).glob("*.json")):
        crates[path.stem] = json.loads(path.read_bytes())
    crate = crates.pop(name)
    inline_reexports(crate, crates.values())
    json.dump(crate, sys.stdout)


if __name__ == "__main__":
    main()
