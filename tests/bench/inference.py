"""What a party can work out from the results that it is meant to get. All of it is plaintext arithmetic."""
import numpy as np
from scipy import linalg, optimize, sparse
from scipy.special import expit, logit

LEAST_SQUARES_STEPS = 400
PROPAGATION_STEPS = 60
DAMPING = 0.5
# Once every label is certain the noise would reach zero, and it is divided by.
LEAST_NOISE = 1e-6


class LabelEquations:
    """What A knows of the labels `y` from its own features, its plain weights and the number of positives.

    At the optimum with `l2 = 1` the weights are `Xᵀ(y − p)`. A takes its own part of the logits for the whole in `p`,
    which leaves one linear equation in `y` for each of its columns.
    """

    def __init__(self, features, weights, positives):
        own_part = features @ weights
        intercept = optimize.brentq(lambda shift: expit(own_part + shift).sum() - positives, -100, 100)
        predictions = expit(own_part + intercept)
        ones = np.ones((len(own_part), 1))
        is_sparse = sparse.issparse(features)
        self.matrix = sparse.hstack([features, ones]).tocsr() if is_sparse else np.hstack([features, ones])
        self.sums = np.append(weights + features.T @ predictions, positives)
        gram = self.matrix.T @ self.matrix
        self.inverse, self.rank = linalg.pinvh(gram.toarray() if is_sparse else gram, rtol=1e-10, return_rank=True)
        self.rows = len(own_part)
        self.rate = positives / self.rows

    def nearest_solution(self, guess):
        return guess + self.matrix @ (self.inverse @ (self.sums - self.matrix.T @ guess))

    def by_least_squares(self):
        """The labels between 0 and 1 that fit the equations best, by accelerated projected descent."""
        labels = ahead = np.full(self.rows, self.rate)
        for step in range(LEAST_SQUARES_STEPS):
            before, labels = labels, self.nearest_solution(ahead).clip(0, 1)
            ahead = labels + step / (step + 3) * (labels - before)
        return labels

    def by_propagation(self):
        """Expectation propagation, which also uses that a label is 0 or 1. It gives each row's log odds."""
        known = self.rank / self.rows
        guess = np.full(self.rows, self.rate)
        variance = self.rate * (1 - self.rate)
        for _ in range(PROPAGATION_STEPS):
            evidence = guess + (self.nearest_solution(guess) - guess) / known
            noise = max(variance * (1 - known) / known, LEAST_NOISE)
            odds = logit(self.rate) + (evidence - 0.5) / noise
            belief = expit(odds)
            kept = np.clip(np.mean(belief * (1 - belief)) / noise, 1e-4, 0.99)
            guess = DAMPING * guess + (1 - DAMPING) * (belief - kept * evidence) / (1 - kept)
            variance = DAMPING * variance + (1 - DAMPING) * noise * kept / (1 - kept)
        return odds


def positives_found(features, weights, labels):
    """The share of true positives among as many of A's likeliest rows as there are positives, by the better method."""
    positives = int(labels.sum())
    equations = LabelEquations(features, weights, positives)
    rankings = (equations.by_least_squares(), equations.by_propagation())
    return max(float(labels[np.argsort(-ranking, kind="stable")[:positives]].mean()) for ranking in rankings)


def flags_found(weights, rates, flags, step):
    """What B can tell of A's independent 0/1 columns from A's parts of the scores, rounded to `step` unless that is 0.

    B is granted A's weights and the columns' rates, so no real B does better. For each part it can list the
    combinations of flags that give it. Returns the share of rows whose likeliest combination is the true one, and the
    share of single flags that it guesses right.
    """
    columns = len(weights)
    combinations = (np.arange(1 << columns)[:, None] >> np.arange(columns)) & 1
    chances = np.where(combinations, rates, 1 - rates).prod(axis=1)
    parts = combinations @ weights
    _, seen = np.unique(np.round(parts / step) if step else parts, return_inverse=True)
    truth = flags @ (1 << np.arange(columns))

    likeliest = np.zeros(seen.max() + 1, dtype=int)
    rising = np.argsort(chances)
    likeliest[seen[rising]] = rising
    evidence = np.zeros((seen.max() + 1, columns))
    np.add.at(evidence, seen, chances[:, None] * (2 * combinations - 1))
    return float(np.mean(likeliest[seen[truth]] == truth)), float(np.mean((evidence[seen[truth]] > 0) == flags))
