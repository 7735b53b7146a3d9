"""Table 2 of Silva et al., "Bayesian bivariate spatial shared component model".

The data are breast and cervical cancer deaths in 68 health regions of Southern Brazil. The counts
and neighbours are in Programa01txt.txt, at https://github.com/edsonzmartinez/sharedcomponents.
Its first disease is breast cancer. Head the columns of counts.csv id, breast_observed,
breast_expected, cervical_observed and cervical_expected; examples/README.md gives the steps.
"""

import pandas as pd
from study_folder import StudyFolder, criterion, diseases_of, main, show


def reproduce(study: StudyFolder) -> None:
    fit = study.fit("shared")
    first, second = diseases_of(fit)
    paper = pd.DataFrame(
        [
            (f"intercept[{first}]", "alpha1", -0.0895, 0.0276),
            (f"intercept[{second}]", "alpha2", -0.0234, 0.0424),
            ("delta", "delta", 1.119, 0.335),
            (f"var_noise[{first}]", "tau1", 0.0121, 0.0096),
            (f"var_noise[{second}]", "tau2", 0.0249, 0.0183),
            ("var_shared", "v1", 0.0311, 0.0231),
            (f"var_specific[{first}]", "v2", 0.0424, 0.0341),
        ],
        columns=["parameter", "symbol", "paper_mean", "paper_sd"],
    )
    ours = fit.summary()[["mean", "sd", "hpd_low", "hpd_high"]]
    show("Table 2", paper.set_index("parameter").join(ours), decimals=4)
    print(f"DIC {criterion(fit, 'dic'):.1f}; the paper has 828.4.")


if __name__ == "__main__":
    main(reproduce, __doc__, diseases="breast,cervical")
