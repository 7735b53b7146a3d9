"""Table 1 of Torabi, "Hierarchical Bayesian bivariate disease mapping".

The data, hospital visits for asthma by children and by adults in 56 districts of Manitoba, were
not published. On any other two diseases this gives the same table, but not the paper's values.
"""

import pandas as pd
from study_folder import StudyFolder, main, show

import carbridge as cb

# The paper's Table 3 shows that its Table 1 has the default dgamma(1, 0.1) on the precisions.
PRIORS = [f"{name} ~ dnorm(0, 1.0E-6)" for name in ("intercept", "eta0", "eta1")]


def reproduce(study: StudyFolder) -> None:
    if len(study.diseases()) != 2:
        raise cb.InputError("The table is for two diseases. Name them with --diseases.")
    one, two = study.diseases()
    # The paper models its second disease given its first, and gmcar the first given the second.
    draws = study.fit("gmcar", diseases=[two, one], priors=PRIORS).draws.posterior
    rows = {
        "alpha1": (0.344, draws["intercept"].sel(disease=one)),
        "alpha2": (0.232, draws["intercept"].sel(disease=two)),
        "lambda1": (0.969, draws["alpha"].sel(disease=one)),
        "lambda2": (0.723, draws["alpha"].sel(disease=two)),
        "sigma1^2": (0.666, 1 / draws["prec_spatial"].sel(disease=one)),
        "sigma2^2": (0.323, 1 / draws["prec_spatial"].sel(disease=two)),
        "phi0": (0.639, draws["eta0"]),
        "phi1": (0.003, draws["eta1"]),
    }
    table = pd.DataFrame(
        [
            (paper, ours.mean().item(), *ours.quantile([0.025, 0.975]).to_numpy())
            for paper, ours in rows.values()
        ],
        list(rows),
        ["paper", "mean", "q2.5", "q97.5"],
    )
    show("Table 1. The paper's estimates are for Manitoba.", table)


if __name__ == "__main__":
    main(reproduce, __doc__)
