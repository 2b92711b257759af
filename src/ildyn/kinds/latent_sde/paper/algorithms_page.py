"""The page that compares the latent SDE's algorithms."""

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import acf

from ildyn.kinds.latent_sde.paper.algorithms import ALGORITHMS
from ildyn.kinds.latent_sde.paper.summaries import PSI
from ildyn.reporting.theme import Chart, colour, flag, new_figure, themed
from ildyn.reporting.words import number

SHOWN = {"typical first_rate": "First rate (β₁)", "typical steepness": "Steepness (β₆)", PSI: "ψ"}
LAGS = 60


def findings(summary: pd.DataFrame) -> list[str]:
    sentences = []
    for people, by_algorithm in summary.set_index("algorithm").groupby("people"):
        psi = by_algorithm.psi_rate
        rates = ", ".join(f"{number(psi[key], 2)} by {ALGORITHMS[key]}" for key in psi.index)
        sentences.append(f"With {people} people, effective samples of ψ a second are {rates}.")
        for accepted in by_algorithm.cross_acceptance.dropna():
            sentences[-1] += f" Of the cross-resolution moves, {accepted:.1%} are accepted."
    if rough := (summary.r_hat > 1.05).sum():
        sentences.append(
            f"{rough} of {len(summary)} runs did not converge (R-hat above 1.05), so their rates "
            "are rough."
        )
    return sentences


def table(summary: pd.DataFrame) -> pd.DataFrame:
    titles = {"psi_rate": "ψ", "least_beta_rate": "Slowest β", "median_beta_rate": "Median β"}
    rates = summary[list(titles)].rename(columns=titles).map(lambda rate: number(rate, 2))
    runs = {"People": summary.people, "Algorithm": summary.algorithm.map(ALGORITHMS)}
    shown = pd.DataFrame(runs).assign(Seconds=summary.seconds.map("{:.1f}".format)).join(rates)
    shown["Largest R-hat"] = summary.r_hat.map("{:.2f}".format)
    return shown


@themed
def mixing(replicates: pd.DataFrame, people: int) -> Chart:
    """Draw autocorrelations, and the first chain of ψ, for each algorithm (Figure S2)."""
    figure, numbers = new_figure(5.2), []
    upper, lower = figure.subfigures(2, squeeze=False)[:, 0]
    above = upper.subplots(1, len(SHOWN), sharey=True)
    below = lower.subplots(1, len(ALGORITHMS), sharey=True)
    for k, (key, label) in enumerate(ALGORITHMS.items()):
        runs = replicates[replicates.condition == f"{people}-{key}"]
        if runs.empty:
            continue
        for axes, (name, title) in zip(above, SHOWN.items(), strict=True):
            chains = runs.groupby("replicate")[name]
            curve = np.mean([acf(chain, nlags=LAGS) for _, chain in chains], axis=0)
            axes.plot(curve, color=colour(k), ls=["-.", "--", ":", "-", "-"][k], label=label)
            axes.set(title=title, xlabel="Lag (sweeps)")
            axes.grid(visible=True)
            keys = {"algorithm": label, "name": name, "lag": range(len(curve))}
            numbers.append(pd.DataFrame(keys).assign(autocorrelation=curve))
        first = runs[runs.replicate == runs.replicate.min()]
        below[k].plot(first.draw, first[PSI], color=colour(k), lw=0.4)
        below[k].set(title=label, xlabel="Sweep")
    above[0].set_ylabel("Autocorrelation")
    below[0].set_ylabel("ψ")
    figure.legend(*above[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    flag(figure, True, note=f"{people} people")
    return Chart(figure, pd.concat(numbers))
