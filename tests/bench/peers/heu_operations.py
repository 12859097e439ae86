"""Times SecretFlow HEU's vectorised operations at 2,048 bits on one thread, in CPU microseconds an element."""
import json
import os
import random
import statistics
import sys
import time
from importlib.metadata import version

os.environ.update(YACL_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# The library logs to standard output, which is wanted for the result.
results = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)

from heu import numpy as hnp, phe  # noqa: E402

COUNT = int(sys.argv[1])


def microseconds(operation, repeats=1):
    def once():
        start = time.process_time()
        for _ in range(repeats):
            operation()
        return (time.process_time() - start) / (repeats * COUNT) * 1e6

    return statistics.median(once() for _ in range(5))


def measure(schema):
    kit, rng = hnp.setup(schema, 2048), random.Random(1)
    encryptor, decryptor, evaluator = kit.encryptor(), kit.decryptor(), kit.evaluator()
    values, factors = ([rng.randrange(1 << bits - 1, 1 << bits) for _ in range(COUNT)] for bits in (64, 16))
    plain, scales = (kit.array(numbers, phe.BigintEncoderParams()) for numbers in (values, factors))
    first, second = encryptor.encrypt(plain), encryptor.encrypt(plain)
    combined = decryptor.decrypt(evaluator.add(evaluator.mul(first, scales), second)).to_numpy().ravel()
    assert [int(number) for number in combined] == [value * (factor + 1) for value, factor in zip(values, factors)]
    return {
        "encrypt": microseconds(lambda: encryptor.encrypt(plain)),
        "decrypt": microseconds(lambda: decryptor.decrypt(first)),
        "add": microseconds(lambda: evaluator.add(first, second), repeats=20),
        "multiply": microseconds(lambda: evaluator.mul(first, scales)),
    }


figures = {"ou": measure(phe.SchemaType.OU), "paillier": measure(phe.SchemaType.ZPaillier)}
print(json.dumps({"version": version("sf-heu"), **figures}), file=results, flush=True)
