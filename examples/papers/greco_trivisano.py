"""Tables 7 and 8 of Greco and Trivisano, "A bivariate CAR model for improving the estimation of
relative risks".

The data, deaths in 341 municipalities of Emilia-Romagna, were not published. On any other two
diseases this gives the same tables, but not the paper's values.
"""

import pandas as pd
from study_folder import StudyFolder, criterion, diseases_of, main, show


def reproduce(study: StudyFolder) -> None:
    bcar = study.fit("bcar")
    one, two = diseases_of(bcar)
    paper = pd.DataFrame(
        [
            (f"A[{one},{one}]", "alpha1", 1.054, 1.374),
            (f"A[{one},{two}]", "alpha12", 0.801, 0.458),
            (f"A[{two},{two}]", "alpha2", 1.231, 0.639),
            (f"A[{two},{one}]", "alpha21", 0.656, 0.965),
            ("alpha0", "alpha0", 0.372, 0.137),
            (f"intercept[{one}]", "gamma1", -0.050, -0.029),
            (f"intercept[{two}]", "gamma2", 0.016, -0.007),
            (f"Sigma[{one},{one}]", "sigma1", 0.340, 0.113),
            (f"Sigma[{one},{two}]", "sigma12", 0.129, 0.048),
            (f"Sigma[{two},{two}]", "sigma2", 0.309, 0.172),
        ],
        columns=["parameter", "symbol", "paper_case_1", "paper_case_2"],
    )
    table = paper.set_index("parameter").join(bcar.summary()[["mean", "q2.5", "q97.5"]])
    show("Table 7. The paper's means are for Emilia-Romagna.", table)

    # As in the paper, the GMCAR is fitted in both orders, and the better one is kept.
    orders = [study.fit("gmcar", diseases=order) for order in ([one, two], [two, one])]
    fits = {
        "BCAR": bcar,
        "GMCAR": min(orders, key=lambda fit: criterion(fit, "dic")),
        "Univariate": study.fit("car", priors="intercept ~ dnorm(0, 0.1)"),
    }
    measures = {}
    for model, fit in fits.items():
        measures[model] = {
            (disease, name): criterion(fit, name, disease)
            for disease in (one, two)
            for name in ("mean_deviance", "pd", "dic", "p_value")
        }
        correlation = fit.criteria().query("criterion == 'corr_mean_risk'")["value"].item()
        measures[model]["both", "corr_mean_risk"] = correlation
    show("Table 8", pd.DataFrame(measures), decimals=2)


if __name__ == "__main__":
    main(reproduce, __doc__)
