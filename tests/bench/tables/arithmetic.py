"""The cost of single operations."""
from .text import table, versus

KERNELS = {"portable": "Portable", "avx2": "AVX2", "ifma": "AVX-512 IFMA"}


def fastest(arithmetic):
    """Both schemes' figures on the kernel that the product chose."""
    ours = arithmetic["caesar"]
    return {"ou": ours["ou"][ours["kernel"]], "paillier": ours["paillier"]}


def operations(arithmetic):
    ours, theirs = fastest(arithmetic), arithmetic["heu"]
    against = table(["Operation", "caesar, µs", f"sf-heu {theirs['version']}, µs", "caesar takes"], [
        [f"{title} {name}", ours[scheme][name], cost, versus(cost, ours[scheme][name])]
        for scheme, title in (("ou", "OU"), ("paillier", "Paillier")) for name, cost in theirs[scheme].items()])
    names = ["encrypt", "encrypt_own_key", "decrypt", "add", "multiply"]
    return against + "\n\n" + table(["OU by kernel, µs", *(name.replace("_", " ") for name in names)], [
        [KERNELS[kernel], *(costs[name] for name in names)] for kernel, costs in arithmetic["caesar"]["ou"].items()])


def ring_operations(kernels):
    names = {"from_signed": "Load", "forward": "Forward", "inverse": "Inverse", "multiply_add": "Multiply and add",
             "block": "Block"}
    measured = kernels["transform"]
    rows = [[title, *(measured[kernel][name] for name in names)]
            for kernel, title in KERNELS.items() if kernel in measured]
    return table(["Kernel, ns a coefficient", *names.values()], rows)


def sigmoid_chunks(kernels):
    precisions = kernels["sigmoid"]
    rows = [[int(chunk), *(costs[chunk][name] for costs in precisions.values() for name in ("microseconds", "bytes"))]
            for chunk in precisions["accurate"]]
    headings = [f"{precision.title()}, {unit} a row" for precision in precisions for unit in ("CPU µs", "bytes")]
    return table(["Rows in a chunk", *headings], rows)
