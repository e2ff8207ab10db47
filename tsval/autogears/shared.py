"""The effects that a panel has in common, from one regression on all its series."""

from collections.abc import Sequence

import numpy as np

from tsval.autogears.effects import FOLDS, Evidence, Shared
from tsval.autogears.evidence import Products, select

_INFLATIONS = 4  # that are tried, from none to one that makes the panel worth a single series


def shared_effects(panel: Sequence[Evidence]) -> Shared:
    """Series that err together are worth fewer series, which inflates the noise.

    Too little inflation would learn each date's common shock by heart. So the one taken is that
    which best forecasts each fold from the others.
    """
    labels = list(dict.fromkeys(label for series in panel for label in series.labels))
    blocks = {block: i for i, block in enumerate(dict.fromkeys(label[:3] for label in labels))}
    place = {label: i for i, label in enumerate(labels)}
    grams, moments = np.zeros((FOLDS, len(labels), len(labels))), np.zeros((FOLDS, len(labels)))
    for series in panel:
        own = [place[label] for label in series.labels]
        for fold in range(FOLDS):
            X, y = series.design[series.folds == fold], series.target[series.folds == fold]
            grams[fold][np.ix_(own, own)] += X.T @ X / series.noise
            moments[fold, own] += y @ X / series.noise
    owner = np.array([blocks[label[:3]] for label in labels])
    needs = np.array([needs for *_, needs in blocks])
    whole = Products(grams.sum(axis=0), moments.sum(axis=0), 0, 0)

    def held_out_loss(noise: float) -> float:
        loss = 0.0
        for gram, moment in zip(grams, moments):
            others = Products(whole.gram - gram, whole.moments - moment, 0, 0, noise)
            beta = select(others, owner, needs, thorough=False).beta
            loss += beta @ gram @ beta - 2 * beta @ moment
        return loss

    noise = min(np.geomspace(1, len(panel), _INFLATIONS), key=held_out_loss)
    beta = select(whole._replace(noise=noise), owner, needs).beta
    return {label: value for label, value in zip(labels, beta) if value}
