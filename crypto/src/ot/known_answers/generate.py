#!/usr/bin/env python3
"""Prints the known answers that `mod.rs` checks.

    pip install blake3 cryptography
    ./generate.py > answers.txt

This is oblivious transfer written from its definitions, with both parties' secrets in view. It
shares no code with the crate: AES is OpenSSL's, and Ristretto is written here from RFC 9496.
BLAKE3 comes from its authors' Python package. An answer of over 32 bytes is given as its hash.
"""

from functools import reduce
from operator import xor

from blake3 import blake3
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

TREES = 16
DEPTH = 8

# Ristretto, with a point as its affine coordinates on edwards25519.

P = 2**255 - 19
ORDER = 2**252 + 27742317777372353535851937790883648493
D = -121665 * pow(121666, -1, P) % P
SQRT_M1 = pow(2, (P - 1) // 4, P)
GENERATOR = (
    15112221349535400772501151409588531511454012693041857206046113283949847762202,
    4 * pow(5, -1, P) % P,
)


def add(first, second):
    (x1, y1), (x2, y2) = first, second
    t = D * x1 * x2 * y1 * y2 % P
    x = (x1 * y2 + x2 * y1) * pow(1 + t, -1, P)
    y = (y1 * y2 + x1 * x2) * pow(1 - t, -1, P)
    return x % P, y % P


def times(scalar, point):
    result = (0, 1)
    for bit in bin(scalar % ORDER)[2:]:
        result = add(result, result)
        if bit == "1":
            result = add(result, point)
    return result


def is_negative(x):
    return x % P % 2 == 1


def absolute(x):
    return -x % P if is_negative(x) else x % P


def inverse_root(square):
    root = pow(square, (P + 3) // 8, P)
    if (root * root - square) % P:
        root *= SQRT_M1
    return absolute(pow(root, -1, P))


def encode(point):
    x, y = point
    u1 = (1 + y) * (1 - y) % P
    u2 = x * y % P
    root = inverse_root(u1 * u2 * u2 % P)
    z_inverse = root * u1 * root * u2 * u2
    denominator = root * u2
    if is_negative(u2 * z_inverse):
        x, y = y * SQRT_M1, x * SQRT_M1
        denominator = root * u1 * inverse_root((-1 - D) % P)
    if is_negative(x * z_inverse):
        y = -y
    return absolute(denominator * (1 - y)).to_bytes(32, "little")


# The published encodings of the generator and of its double.
assert [encode(times(scalar, GENERATOR)).hex() for scalar in (1, 2)] == [
    "e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2d76",
    "6a493210f7499cd17fecb510ae0cea23a110e8d5b901f8acadd3095c73a3b919",
]

# Words of 128 bits, and fields of bits. Everything is little-endian.


def number(data):
    return int.from_bytes(data, "little")


def pack(values, width=128):
    whole = sum((value % 2**width) << (at * width) for at, value in enumerate(values))
    return whole.to_bytes((len(values) * width + 7) // 8, "little")


def aes(key, words):
    """The encryptions of `words`, end to end as one number."""
    cipher = Cipher(algorithms.AES(pack([key])), modes.ECB())
    return number(cipher.encryptor().update(pack(words)))


def derive(context, material):
    """The two halves of a derived key."""
    key = blake3(material, derive_key_context=context).digest()
    return number(key[:16]), number(key[16:])


class Draws:
    """What stands for randomness: BLAKE3's output for a name."""

    def __init__(self, name):
        self.hasher = blake3(name.encode())
        self.used = 0

    def take(self, size):
        data = self.hasher.digest(size, seek=self.used)
        self.used += size
        return number(data)


def show(name, data):
    print(name, (data if len(data) <= 32 else blake3(data).digest()).hex())


# The set-up, in the direction in which the receiver grows the trees and the sender chooses.

grower_secret = Draws("grower's point").take(64)
grower_point = times(grower_secret, GENERATOR)
salt = encode(grower_point)
show("point", salt)

draws = Draws("chooser's choices")
delta = draws.take(16)
chosen_logs = []
for level in range(TREES * DEPTH):
    # The chooser takes the side away from its missing leaf.
    takes_right = 1 - (delta >> level & 1)
    chosen_logs.append(draws.take(64) + takes_right * grower_secret)
chosen_points = [encode(times(log, GENERATOR)) for log in chosen_logs]
show("choices", b"".join(chosen_points))


def base_key(level, side):
    shared = times(chosen_logs[level] - side * grower_secret, grower_point)
    return derive("caesar 1 base transfer", salt + chosen_points[level] + encode(shared))[0]


draws = Draws("grower's trees")
trees = []
encrypted_sums = []
for tree in range(TREES):
    # Bit `depth` of a node's position is the side that its path takes at that depth.
    nodes = {0: draws.take(16)}
    for depth in range(DEPTH):
        nodes = {
            position + (side << depth): child
            for position, node in nodes.items()
            for side, child in enumerate(derive("caesar 1 seed tree", pack([node])))
        }
        for side in (0, 1):
            of_side = [node for position, node in nodes.items() if position >> depth == side]
            encrypted_sums.append(reduce(xor, of_side) ^ base_key(tree * DEPTH + depth, side))
    trees.append([nodes[position] for position in range(2**DEPTH)])
show("trees", pack(encrypted_sums))
show("receivers_leaves", b"".join(pack(leaves) for leaves in trees))

known = []
for tree, leaves in enumerate(trees):
    missing = (delta >> (tree * DEPTH)) % 2**DEPTH
    known += [leaves[position ^ missing] for position in range(1, 2**DEPTH)]
show("senders_leaves", pack(known))

# One batch of transfers. The step and the chunk fill their fields, and the purpose is the last.

COUNT = 600
WORDS = (COUNT + 127) // 128
NONCE = 0xFEDCBA9876543210 << 64 | 0x89ABCDEF << 32 | 5 << 24

choices = Draws("receiver's choices").take(COUNT // 8)
extension = b""
levels = []
for leaves in trees:
    strings = [aes(leaf, range(NONCE, NONCE + WORDS)) for leaf in leaves]
    extension += pack([reduce(xor, strings) ^ choices], 128 * WORDS)
    for depth in range(DEPTH):
        levels.append(reduce(xor, (s for at, s in enumerate(strings) if at >> depth & 1)))
show("extension", extension)

permutation_key = number(blake3(pack([NONCE]), key=salt).digest(16))


def choice(transfer):
    return choices >> transfer & 1


def pad(transfer, side, words=1):
    key = number(pack([level >> transfer for level in levels], 1))
    if side != choice(transfer):
        key ^= delta
    inner = aes(permutation_key, [key])
    tweaked = [inner ^ (transfer << 64 | word) for word in range(words)]
    return aes(permutation_key, tweaked) ^ number(pack([inner] * words))


show("first_pad", pack([pad(0, choice(0), 2)], 256))

# The first transfers share products, modulo 2^72.

PRODUCTS = 131
draws = Draws("products")
senders, corrections, receivers = [], [], []
for transfer in range(PRODUCTS):
    value = draws.take(16)
    bit = value & 1
    senders.append(bit * value - pad(transfer, 0))
    corrections.append((1 - bit) * value - senders[-1] - pad(transfer, 1))
    receivers.append((bit ^ choice(transfer)) * value - senders[-1])
show("senders_shares", pack(senders, 72))
show("corrections", pack(corrections, 72))
show("receivers_shares", pack(receivers, 72))

# The next ones encrypt tables of zeros, in each shape that a protocol uses.

first = PRODUCTS
for index_bits, entry_bits, count in [(7, 2, 3), (5, 32, 3), (5, 8, 3), (8, 16, 3), (13, 1, 2)]:
    words = (entry_bits << index_bits) // 128
    entries = []
    for _ in range(count):
        pads = [[pad(first + bit, side, words) for side in (0, 1)] for bit in range(index_bits)]
        for index in range(2**index_bits):
            whole = reduce(xor, (pads[bit][index >> bit & 1] for bit in range(index_bits)))
            entries.append(whole >> (index * entry_bits))
        first += index_bits
    show(f"tables_{index_bits}_{entry_bits}", pack(entries, entry_bits))
