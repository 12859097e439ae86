"""Standard errors beside statsmodels', and weighted fits beside scikit-learn's, on the joined plaintext."""
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression

import parties
import quality

from .accuracy import cases_of

# Tables on which statsmodels, which has no penalty, comes to an end.
CASES = ("german", "hmda", "hmeq", "default_credit")
WEIGHTS = {
    "none": None,
    "undersampled": lambda labels, _: np.where(labels, 1.0, 10.0),
    "log-normal": lambda labels, rng: rng.lognormal(size=len(labels)),
}


def statistics(job):
    """--standard-errors against statsmodels, and --weight against scikit-learn, on some of --cases"""
    cases = [case for case in cases_of(job) if case.folder.name in CASES]
    return {case.folder.name: {kind: measure(job, case, kind) for kind in WEIGHTS} for case in cases}


class Joined:
    """Both parties' columns of the shared rows. Each name starts with its party, since both may have the same."""

    def __init__(self, case, part):
        key, label = case.facts["id"][1], case.facts["label"][1]
        a, b = (pd.read_csv(file, index_col=key, dtype={key: str}) for file in case.files(part))
        labels = b.pop(label) if label in b else None
        self.columns = a.add_prefix("a:").join(b.add_prefix("b:"), how="inner")
        if part == "train":
            positive = case.facts["label"][3] if "--positive" in case.facts["label"] else "1"
            self.labels = labels[self.columns.index].astype(str) == positive

    def features(self, like, standardise):
        """Gaps at the mean with an indicator, and text one-hot, as the training rows `like` have them."""
        features = {}
        for name, trained in like.columns.items():
            cells = self.columns[name]
            if pd.api.types.is_numeric_dtype(trained):
                features[name] = cells.fillna(trained.mean())
                if standardise and not trained.dropna().isin([0, 1]).all():
                    features[name] = (features[name] - trained.mean()) / trained.std(ddof=0)
            else:
                features |= {f"{name}={level}": cells == level for level in trained.dropna().unique()}
            if trained.isna().any():
                features[f"{name} is missing"] = cells.isna()
        return pd.DataFrame(features).astype(float)


def measure(job, case, kind):
    print(f"  {case.folder.name}, weights: {kind}", flush=True)
    training = Joined(case, "train")
    weights = WEIGHTS[kind] and WEIGHTS[kind](training.labels, np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        files = case.files("train")
        if weights is not None:
            files[1] = with_weights(files[1], case, pd.Series(weights, training.columns.index), folder)

        def train(**settings):
            return parties.train(job.binary, folder, files, case.facts["id"], case.facts["label"],
                                 weight=None if weights is None else "weight", **settings)

        fit = train()
        scores = parties.score(job.binary, folder, case.files("test"), case.facts["id"])
        plain = train(l2=0)
        with_errors = train(l2=0, for_both={"standard_errors": True})
        reported = read_coefficients(folder)
    return {"rows": fit["rows"], "steps": fit["steps"], "converged": fit["converged"],
            "distance": from_sklearn(training, weights, Joined(case, "test"), scores),
            **from_statsmodels(training, weights, reported),
            "seconds": with_errors["b"]["phases"]["estimating"],
            "bytes": with_errors["bytes"] - plain["bytes"] * with_errors["steps"] / plain["steps"]}


def with_weights(file, case, weights, folder):
    key = case.facts["id"][1]
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    table["weight"] = table[key].map(weights).fillna(1)
    table.to_csv(Path(folder, "weighed.csv"), index=False)
    return Path(folder, "weighed.csv")


def read_coefficients(folder):
    tables = []
    for party in "ab":
        table = pd.read_csv(Path(folder, f"{party}_model", "coefficients.csv"), index_col="feature")
        table["reference"] = f"{party}:" + table["reference"].astype("string")
        tables.append(table.drop("(intercept)").add_prefix(f"{party}:", axis=0))
    return pd.concat(tables)


def from_sklearn(training, weights, test, scores):
    model = LogisticRegression(solver="newton-cholesky", tol=1e-10, max_iter=1000)
    model.fit(training.features(training, standardise=True), training.labels, sample_weight=weights)
    exact = model.decision_function(test.features(training, standardise=True))
    return quality.distance(quality.logits_of(scores[key] for key in test.columns.index), exact)


def from_statsmodels(training, weights, reported):
    """Levels are compared by their differences from the reference level, which statsmodels goes without."""
    features = training.features(training, standardise=False).drop(columns=reported["reference"].dropna().unique())
    model = sm.GLM(training.labels.astype(float), sm.add_constant(features), sm.families.Binomial(), var_weights=weights)
    exact = model.fit(cov_type="nonrobust" if weights is None else "HC0", tol=1e-12)
    compared = [name for name, cells in features.items() if has_optimum(cells, training.labels)]
    reported = reported.loc[compared]
    is_level = reported["reference"].notna()
    errors = reported["difference_std_error"].where(is_level, reported["std_error"])
    p_values = reported["difference_p_value"].where(is_level, reported["p_value"])
    ratios = (errors / exact.bse[compared] - 1).abs()
    return {"weights": len(ratios), "blank": int(ratios.isna().sum()), "median_error": ratios.median(),
            "largest_error": ratios.max(), "largest_p_gap": (p_values - exact.pvalues[compared]).abs().max()}


def has_optimum(cells, labels):
    """Without a penalty, the weight of a level with only one class grows for as long as a solver runs."""
    return len(set(np.asarray(labels)[np.asarray(cells) != 0])) == 2
